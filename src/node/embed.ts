/** The overlay as a service of the host's own libp2p node. */
// First, for the polyfill that libp2p needs on Node 20.
import { Libp2pTransport, type TransportComponents } from '../network/index.js';
import { lookup } from 'node:dns/promises';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import { createCryptography } from '../crypto/native.js';
import { toMultiaddr } from '../network/address.js';
import { checkPayloadMemory, type Logger, present, TawaError, toHex } from '../runtime/index.js';
import type { NodeApi, OverlayApi } from './api/index.js';
import { assemble } from './assemble.js';
import { type Home, openHomeStore, readHome } from './home/index.js';
import { SILENT_LOGGER } from './silent-logger.js';
import { Teardown } from './teardown.js';

/** What `createLibp2p` needs in order to be the member of a home folder. */
export interface LocalMember {
  readonly home: string;
  readonly privateKey: PrivateKey;
  /** A multiaddr, for `addresses.listen`. */
  readonly listen: string;
}

export interface TawaOptions {
  /** A pino logger fits. Silent by default. */
  readonly logger?: Logger;
  /** Hears that the service has stopped itself, because its store has failed. Later calls reject alike. */
  readonly onFailure?: (error: unknown) => void;
  /** As `tawa node --create-store`. */
  readonly createStore?: boolean;
  /** As `tawa node --lost-store`. */
  readonly lostStore?: boolean;
  /** As `tawa node --payload-memory`, in bytes. By default, what the home's node.yaml says. */
  readonly payloadMemoryBytes?: number;
}

/** The sidecar's interface and guarantees, in the host's own process. It starts and stops with libp2p. */
export interface TawaService extends OverlayApi, NodeApi {}

/** Reads a home folder that `tawa init` or `tawa keygen` has made. */
export async function loadMember(folder: string): Promise<LocalMember> {
  const home = readHome(folder);
  const { address } = await lookup(home.listen.host);
  return {
    home: home.folder,
    privateKey: await generateKeyPairFromSeed('Ed25519', home.keys.nodeSeed),
    listen: toMultiaddr({ host: address, port: home.listen.port }).toString(),
  };
}

/** For `createLibp2p({ privateKey: member.privateKey, services: { tawa: tawa(member) } })`. */
export function tawa(member: LocalMember, options: TawaOptions = {}): (components: object) => TawaService {
  const payloadMemory = options.payloadMemoryBytes;
  if (payloadMemory !== undefined) checkPayloadMemory(payloadMemory);
  return (components) =>
    createService(readHome(member.home, { payloadMemory }), components as TransportComponents, options);
}

function createService(home: Home, components: TransportComponents, options: TawaOptions): TawaService {
  if (toHex(components.privateKey.publicKey.raw) !== home.self) {
    throw new TawaError('invalid', 'pass `privateKey: member.privateKey` to createLibp2p');
  }
  const { logger = SILENT_LOGGER } = options;
  let teardown = new Teardown();
  let running: { node: NodeApi; sidecar: OverlayApi } | undefined;
  let failure: unknown;

  const current = (): NonNullable<typeof running> => {
    if (running) return running;
    throw failure ?? new TawaError('unavailable', 'the libp2p node is not running');
  };
  const stop = (): Promise<void> => {
    running = undefined;
    return teardown.run();
  };
  const fail = (error: unknown): void => {
    if (!running) return;
    failure = error;
    logger.error({ error: String(error) }, 'stopping');
    stop().catch(() => {});
    options.onFailure?.(error);
  };
  const start = async (): Promise<void> => {
    const { store, onRecovered } = await openHomeStore(home, 'overlay', options);
    teardown.add(() => store.close());
    const cryptography = await createCryptography(home.keys, { logger: options.logger });
    teardown.add(() => cryptography.close());
    const transport = new Libp2pTransport(components, {
      logger,
      payloadMemoryBytes: home.config.payloadMemory,
    });
    teardown.add(() => transport.stop());
    const parts = { store, onRecovered, transport, cryptography, logger, fail, teardown };
    const { node, sidecar } = await assemble({ home, mode: 'overlay', ...parts });
    await transport.start();
    running = { node, sidecar: present(sidecar) };
  };

  const service: TawaService = {
    status: async () => current().node.status(),
    tree: async () => current().node.tree(),
    epoch: async (epoch) => current().node.epoch(epoch),
    evidence: async () => current().node.evidence(),
    disseminate: async (...args) => current().sidecar.disseminate(...args),
    subscribe: (...args) => current().sidecar.subscribe(...args),
    subscribeWithOutcomes: (...args) => current().sidecar.subscribeWithOutcomes(...args),
    vote: async (...args) => current().sidecar.vote(...args),
    aggregate: (...args) => current().sidecar.aggregate(...args),
    count: async (...args) => current().sidecar.count(...args),
    verify: async (...args) => current().sidecar.verify(...args),
    send: async (...args) => current().sidecar.send(...args),
    enterView: async (...args) => current().sidecar.enterView(...args),
    installEpoch: async (...args) => current().sidecar.installEpoch(...args),
  };
  return Object.assign(service, {
    start(): Promise<void> {
      teardown = new Teardown();
      return start().catch((error) => teardown.abandon(error));
    },
    stop,
  });
}
