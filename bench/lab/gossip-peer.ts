// One @libp2p/gossipsub peer on the same TCP, noise and yamux as Tawa, behind the same shaped uplink.
import '../../src/network/polyfill.js';
import { randomBytes } from 'node:crypto';
import { noise } from '@chainsafe/libp2p-noise';
import { type GossipSub, gossipsub, type GossipsubOpts } from '@libp2p/gossipsub';
import { identify } from '@libp2p/identify';
import type { Libp2p, MultiaddrConnection } from '@libp2p/interface';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { serve } from '../../src/bench/processes/subprocess.js';
import { sharedNowMs, takeUsage } from '../../src/bench/real/usage.js';
import { systemClock } from '../../src/network/system.js';
import { joinWrites } from '../../src/network/tuning.js';
import { Uplink } from '../../src/network/uplink.js';

export type Mesh = Partial<GossipsubOpts>;

/** The class has this method, and its interface leaves it out. */
type Meshed = { getMeshPeers(topic: string): string[] };

const TOPIC = 'blocks';
/** Dozens of processes that share a few cores are slow over their handshakes. */
const SET_UP_MS = 60_000;
const SMALL_BYTES = 1024;
const WINDOW_BYTES = 4 << 20;

let node: Libp2p<{ pubsub: GossipSub }>;
let uplink: Uplink | undefined;
let delayMs = 0;
/** When each payload, by its number, arrived. */
const arrivalsMs = new Map<number, number>();

/** Like Tawa's votes, gossip and IDONTWANT go first, unless that would reorder their own connection. */
function shape(socket: MultiaddrConnection): MultiaddrConnection {
  joinWrites(socket);
  socket.maxWriteBufferLength = undefined;
  const send = socket.send.bind(socket);
  let bulkWrites = 0;
  socket.send = (data) => {
    if (!uplink) return send(data);
    const bytes = Buffer.from(data.subarray());
    const bulk = Number(bytes.length > SMALL_BYTES || bulkWrites > 0);
    bulkWrites += bulk;
    uplink.send(bulk ? 'payload' : 'control', bytes.length, delayMs, () => {
      bulkWrites -= bulk;
      if (socket.status === 'open') send(bytes);
    });
    return true;
  };
  return socket;
}

const calls = {
  async listen(mesh: Mesh): Promise<string> {
    node = await createLibp2p({
      addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
      transports: [tcp()],
      connectionProtector: () => ({ protect: async (socket: MultiaddrConnection) => shape(socket) }),
      connectionEncrypters: [noise()],
      streamMuxers: [yamux({ streamOptions: { initialStreamWindowSize: WINDOW_BYTES } })],
      connectionMonitor: { enabled: false },
      connectionManager: {
        inboundConnectionThreshold: 1000,
        maxIncomingPendingConnections: 1000,
        addressDialTimeout: SET_UP_MS,
        inboundUpgradeTimeout: SET_UP_MS,
        inboundStreamProtocolNegotiationTimeout: SET_UP_MS,
        outboundStreamProtocolNegotiationTimeout: SET_UP_MS,
      },
      services: {
        identify: identify({ timeout: SET_UP_MS }),
        // Flood publishing would make the publisher a star, and all peers share one address.
        pubsub: gossipsub({ ...mesh, floodPublish: false, scoreParams: { IPColocationFactorWeight: 0 } }),
      },
    });
    node.services.pubsub.addEventListener('message', ({ detail }) =>
      arrivalsMs.set(Buffer.from(detail.data.subarray(0, 4)).readUInt32BE(), sharedNowMs()),
    );
    return String(node.getMultiaddrs()[0]);
  },
  async dial(addresses: readonly string[]): Promise<void> {
    for (const address of addresses)
      await node.dial(multiaddr(address), { signal: AbortSignal.timeout(SET_UP_MS) });
  },
  subscribe: () => node.services.pubsub.subscribe(TOPIC),
  meshSize: () => (node.services.pubsub as GossipSub & Meshed).getMeshPeers(TOPIC).length,
  shape(link: { bitsPerSecond: number; rttMs: number }): void {
    uplink = new Uplink(systemClock, link.bitsPerSecond);
    delayMs = link.rttMs / 2;
  },
  async publish({ number, bytes }: { number: number; bytes: number }): Promise<void> {
    const payload = randomBytes(bytes);
    payload.writeUInt32BE(number);
    arrivalsMs.set(number, sharedNowMs());
    await node.services.pubsub.publish(TOPIC, payload);
  },
  received: () => arrivalsMs.size,
  usage: takeUsage,
  arrivals: () => arrivalsMs,
};

export type PeerCalls = typeof calls;
serve(calls);
