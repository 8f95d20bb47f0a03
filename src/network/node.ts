import { noise } from '@chainsafe/libp2p-noise';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import type { Connection, ConnectionGater, Libp2p, MultiaddrConnection, PeerId } from '@libp2p/interface';
import type { TransportManager } from '@libp2p/interface-internal';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';
import { parseAddress } from '../committee/index.js';
import { peerOf } from './addresses/address.js';
import { abortQuietly } from './channel.js';
import { MAX_DIAL_TIMEOUT_MS } from './connector.js';
import { Gate } from './gate.js';
import { Listeners } from './addresses/listeners.js';
import { systemClock } from './system.js';
import { Libp2pTransport, type TransportComponents, type TransportInit } from './transport.js';
import { joinWrites, repairLayers, reportSkippedRepairsTo, takeTurns, wrapReads } from './tuning.js';

export interface NodeInit extends TransportInit {
  /** The 32 bytes behind the node's Ed25519 key. */
  readonly nodeSeed: Uint8Array;
  /** As host:port. It need not be the address that the committee lists. Without it, use `listeners`. */
  readonly listen?: string;
}

type PeerNode = Libp2p<{ tawa: Libp2pTransport; listeners: Listeners }>;

/** Many times what a handshake takes. */
const MAX_HANDSHAKE_BYTES = 16 << 10;
/** One in use, one that crossed it, and one that a restart left behind. */
const MAX_CONNECTIONS_PER_PEER = 3;
const MAX_STREAMS_PER_CONNECTION = 16;

/** libp2p's own limits suit an open network and would turn members away. The gate takes their place. */
const CONNECTION_LIMITS = {
  maxConnections: 1 << 20,
  inboundConnectionThreshold: 1 << 20,
  maxIncomingPendingConnections: 1 << 20,
  maxDialQueueLength: 1 << 20,
  // Dials to dead members must not hold up those to live ones.
  maxParallelDials: 1 << 20,
  addressDialTimeout: MAX_DIAL_TIMEOUT_MS,
  inboundUpgradeTimeout: MAX_DIAL_TIMEOUT_MS,
  inboundStreamProtocolNegotiationTimeout: MAX_DIAL_TIMEOUT_MS,
};

function hostOf(socket: MultiaddrConnection): string {
  return socket.remoteAddr.getComponents()[0]?.value ?? '';
}

/** Turns away all but admitted peers, as early and as cheaply as possible. */
function membersOnly(transport: () => Libp2pTransport): ConnectionGater {
  const gate = new Gate(systemClock, () => 16 + 2 * transport().admittedCount);
  const trusted = new WeakSet<MultiaddrConnection>();
  return {
    denyInboundConnection(socket: MultiaddrConnection): boolean {
      if (!gate.enter(hostOf(socket))) return true;
      let total = 0;
      wrapReads(socket, (bytes, handle) => {
        if (trusted.has(socket) || (total += bytes) <= MAX_HANDSHAKE_BYTES) handle();
        else abortQuietly(socket, new Error('an oversized handshake'));
      });
      return false;
    },
    denyInboundEncryptedConnection(peerId: PeerId, socket: MultiaddrConnection): boolean {
      const peer = peerOf(peerId);
      if (peer === undefined || !transport().admits(peer)) return true;
      gate.refund(hostOf(socket), peer);
      trusted.add(socket);
      return false;
    },
  };
}

function closeSurplus(node: Libp2p, { remotePeer }: Connection): void {
  const surplus = node.getConnections(remotePeer).slice(0, -MAX_CONNECTIONS_PER_PEER);
  for (const connection of surplus) abortQuietly(connection, new Error('too many connections'));
}

/** Starts a libp2p node (TCP, noise, yamux) whose service `tawa` is the transport. */
export async function createNode(init: NodeInit): Promise<PeerNode> {
  reportSkippedRepairsTo(init.logger);
  const node: PeerNode = await createLibp2p({
    start: false,
    privateKey: await generateKeyPairFromSeed('Ed25519', init.nodeSeed),
    transports: [tcp({ backlog: 4096 })],
    connectionProtector: () => ({
      // The one hook that sees each socket before noise does.
      async protect(socket) {
        joinWrites(socket);
        takeTurns(socket);
        return socket;
      },
    }),
    connectionEncrypters: [noise()],
    // The transport's own pings stand in for those of yamux and of the connection monitor.
    streamMuxers: [
      () => repairLayers(yamux({ enableKeepAlive: false, maxInboundStreams: MAX_STREAMS_PER_CONNECTION })()),
    ],
    connectionMonitor: { enabled: false },
    connectionManager: CONNECTION_LIMITS,
    connectionGater: membersOnly(() => node.services.tawa),
    services: {
      tawa: (components: TransportComponents) => new Libp2pTransport(components, init),
      listeners: ({ transportManager }: { transportManager: TransportManager }) =>
        new Listeners(transportManager, init.logger),
    },
  });
  node.addEventListener('connection:open', ({ detail }) => queueMicrotask(() => closeSurplus(node, detail)));
  await node.start();
  try {
    if (init.listen !== undefined) await node.services.listeners.add(parseAddress(init.listen));
  } catch (error) {
    await node.stop();
    throw error;
  }
  return node;
}
