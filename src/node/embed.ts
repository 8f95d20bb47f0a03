/** The overlay as a service of the host's own libp2p node. */
// First, for the polyfill that libp2p needs on Node 20.
import { Libp2pTransport, type TransportComponents } from '../network/index.js';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import type { AddressManager, TransportManager } from '@libp2p/interface-internal';
import { createCryptography } from '../crypto/native.js';
import { toMultiaddr } from '../network/addresses/address.js';
import { listenAddresses, Listeners } from '../network/addresses/listeners.js';
import { checkHostLibp2p } from '../network/versions.js';
import { checkPayloadMemory, type Logger, present, TawaError, toHex } from '../runtime/index.js';
import type { NodeApi, OverlayApi } from './api/index.js';
import { assemble } from './assemble.js';
import { type Home, openHomeStore, readHome } from './home/index.js';
import { listenOnOwnPorts, type OwnPortsInit } from './own-ports.js';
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
export async function loadMember(folder: string): Promise<
  LocalMember & {
    /** For `addresses.listen` in place of `[listen]`: the same port in both IP families. */
    readonly listenAll: string[];
  }
> {
  const home = readHome(folder);
  const listenAll = (await listenAddresses(home.listen)).map((address) => toMultiaddr(address).toString());
  return {
    home: home.folder,
    privateKey: await generateKeyPairFromSeed('Ed25519', home.keys.nodeSeed),
    listen: present(listenAll[0]),
    listenAll,
  };
}

/** For `createLibp2p({ privateKey: member.privateKey, services: { tawa: tawa(member) } })`. */
export function tawa(member: LocalMember, options: TawaOptions = {}): (components: object) => TawaService {
  const payloadMemory = options.payloadMemoryBytes;
  if (payloadMemory !== undefined) checkPayloadMemory(payloadMemory);
  return (components) =>
    createService(readHome(member.home, { payloadMemory }), components as Components, options);
}

interface Components extends TransportComponents {
  readonly addressManager: Pick<AddressManager, 'getListenAddrs'>;
  readonly transportManager: TransportManager;
}

function createService(home: Home, components: Components, options: TawaOptions): TawaService {
  checkHostLibp2p(components, options.logger);
  if (toHex(components.privateKey.publicKey.raw) !== home.self) {
    throw new TawaError('invalid', 'pass `privateKey: member.privateKey` to createLibp2p');
  }
  const { logger = SILENT_LOGGER } = options;
  let teardown = new Teardown();
  let running: { node: NodeApi; sidecar: OverlayApi } | undefined;
  let failure: unknown;
  /** libp2p starts its services side by side, and stops them all as soon as one fails. */
  let starting: Promise<unknown> = Promise.resolve();
  let isWanted = false;
  let listen = (): Promise<unknown> => Promise.resolve();

  const current = (): NonNullable<typeof running> => {
    if (running) return running;
    throw failure ?? new TawaError('unavailable', 'the libp2p node is not running');
  };
  const stop = async (): Promise<void> => {
    isWanted = false;
    running = undefined;
    const started = teardown;
    await starting.catch(() => {});
    await started.run();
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
    const member = await assemble({ home, mode: 'overlay', ...parts });
    if (!isWanted) return;
    await transport.start();
    listen = () => followOwnPorts(components, teardown, { home, member, store, logger, fail });
    if (isWanted) running = { node: member.node, sidecar: present(member.sidecar) };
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
      isWanted = true;
      const started = start().catch((error) => teardown.abandon(error));
      starting = started;
      return started;
    },
    async afterStart(): Promise<void> {
      if (running) await (starting = listen());
    },
    /** If another service that never started throws here, libp2p calls nobody's `stop`. */
    beforeStop: (): Promise<void> | undefined => (running ? undefined : stop()),
    stop,
  });
}

/** A node that listens where `loadMember` said also gets the ports that later epochs give the member. */
async function followOwnPorts(
  { addressManager, transportManager }: Components,
  teardown: Teardown,
  init: Omit<OwnPortsInit, 'listeners'>,
): Promise<void> {
  const ports = addressManager
    .getListenAddrs()
    .map((address) => Number(address.getComponents().find(({ name }) => name === 'tcp')?.value));
  if (!ports.includes(init.home.listen.port)) return;
  const listeners = new Listeners(transportManager, init.logger);
  teardown.add(() => listeners.stop());
  await listenOnOwnPorts({ ...init, listeners, isHosts: (port) => ports.includes(port) });
}
