/** A whole member, as `tawa node` runs it: peers, protocol, gRPC and HTTP. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkQuorumSafety } from '../committee/index.js';
import { createCryptography } from '../crypto/native.js';
import { createNode } from '../network/index.js';
import { withinFamilies } from '../network/addresses/listeners.js';
import { deferred, type Logger, TawaError } from '../runtime/index.js';
import type { Api, Mode } from './api/index.js';
import { assemble } from './assemble.js';
import { ApiServer, credentialsFor, listenOnPort, listenOnSocket, RenewedCredentials } from './grpc/index.js';
import { formatEndpoint, type Home, openHomeStore, type StoreOptions } from './home/index.js';
import { listenOnOwnPorts } from './own-ports.js';
import { Survey } from './survey.js';
import { Teardown } from './teardown.js';

export interface NodeInit extends StoreOptions {
  readonly home: Home;
  readonly mode: Mode;
  readonly logger: Logger;
  readonly droppedLogLines?: () => number;
  readonly skipPruned?: boolean;
}

export interface RunningNode {
  /** The BLS library in use. */
  readonly backend: string;
  /** What its gRPC server serves. */
  readonly api: Api;
  /** Rejects with the cause if the member cannot go on. The caller then stops it. */
  readonly failed: Promise<never>;
  stop(): Promise<void>;
}

/** Leaves nothing running if it rejects. */
export async function startNode(init: NodeInit): Promise<RunningNode> {
  const teardown = new Teardown();
  const failure = deferred<never>();
  const started = await start(init, teardown, failure.reject).catch((error) => teardown.abandon(error));
  return { ...started, failed: failure.promise, stop: () => teardown.run() };
}

async function start(
  init: NodeInit,
  teardown: Teardown,
  fail: (error: unknown) => void,
): Promise<Pick<RunningNode, 'backend' | 'api'>> {
  const { home, mode, logger } = init;
  const { config, keys } = home;
  if (mode === 'hotstuff' && home.genesis.committee.settings.signing === 'host') {
    throw new TawaError('invalid', `${config.committee} says \`signing: host\`, which needs --mode overlay`);
  }
  const credentials = typeof config.api === 'object' ? credentialsFor(config.api, config.tls) : undefined;

  mkdirSync(home.folder, { recursive: true, mode: 0o700 });
  const { store, onRecovered } = await openHomeStore(home, mode, init);
  teardown.add(() => store.close());
  const native = await createCryptography(keys, { logger });
  teardown.add(() => native.close());
  const observe = config.http === 'off' ? undefined : await import('./observe/index.js');
  const verification = observe?.timeVerification(native);
  const libp2p = await createNode({
    nodeSeed: keys.nodeSeed,
    logger,
    payloadMemoryBytes: config.payloadMemory,
  });
  teardown.add(() => libp2p.stop());

  const transport = libp2p.services.tawa;
  const cryptography = verification?.cryptography ?? native;
  const member = await assemble({ ...init, store, onRecovered, transport, cryptography, fail, teardown });
  const survey = new Survey(libp2p, member.epochs, home.self);
  await survey.start();
  const { listeners } = libp2p.services;
  teardown.add(() => listeners.stop());
  const listen = formatEndpoint(await listenOnOwnPorts({ home, member, store, listeners, logger, fail }));

  let statusPage = '';
  if (config.http !== 'off' && observe && verification) {
    const { overlay, hotstuff } = member;
    const observer = await observe.startObserver({
      listen: await withinFamilies(config.http),
      mode,
      overlay,
      hotstuff,
      transport,
      store,
      logger,
      verification,
      diagnosis: member.diagnose,
      droppedLogLines: init.droppedLogLines,
      state: () => member.status().state,
    });
    teardown.add(() => observer.close());
    statusPage = observer.url;
  }

  const api: Api = {
    ...member.node,
    status: async () => ({ ...member.status(), statusPage }),
    measureRoundTrips: () => survey.measure(),
    get overlay() {
      return member.sidecar ?? needsMode('overlay');
    },
    get log() {
      return member.log ?? needsMode('hotstuff');
    },
  };
  const server = new ApiServer(api, mode, logger);
  teardown.add(() => server.close());
  const addresses: string[] = [];
  const ownSocket = join(home.folder, 'api.sock');
  if (typeof config.api === 'string' && config.api !== ownSocket)
    addresses.push(await listenOnSocket(server, config.api));
  if (typeof config.api === 'object' && credentials)
    addresses.push(await listenOnPort(server, await withinFamilies(config.api), credentials));
  if (credentials instanceof RenewedCredentials) teardown.add(credentials.watch(logger));
  addresses.push(await listenOnSocket(server, ownSocket));

  const { chain, epoch, height, member: index } = member.status();
  const where = { listen, api: addresses.join(' '), statusPage: statusPage || undefined };
  logger.info(
    { mode, chain, epoch, member: index ?? undefined, height, bls: native.backend, ...where },
    'started',
  );
  if (checkQuorumSafety(home.genesis.committee).verdict === 'undecided') {
    logger.warn({ file: config.committee }, 'the quorum formula is too large to be shown safe');
  }
  return { backend: native.backend, api };
}

function needsMode(mode: Mode): never {
  throw new TawaError('precondition', `this call needs a node that runs with --mode ${mode}`);
}
