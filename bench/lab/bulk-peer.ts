// A bare transport that keeps its uplink full of bulk, and notes how long other frames take meanwhile.
import { serve } from '../../src/bench/processes/subprocess.js';
import { sharedNowMs } from '../../src/bench/real/usage.js';
import { type Contact, createNode, type Libp2pTransport } from '../../src/network/index.js';
import { SILENT_LOGGER } from '../../src/node/silent-logger.js';
import { type Lane, LANES, type Peer, present } from '../../src/runtime/index.js';

const SMALL_BYTES = 200;
const SMALL_EVERY_MS = 50;
/** The next batch is sent this long before the uplink falls idle. */
const LEAD_MS = 10;
/** The backlog is an estimate, which falls when the rate rises. */
const RECHECK_MS = 100;

/** A frame that has arrived. Times are on the machine's clock. */
export interface Arrival {
  readonly lane: Lane;
  readonly bytes: number;
  readonly sentAtMs: number;
  readonly atMs: number;
}

const arrivals: Arrival[] = [];
let transport: Libp2pTransport;
let peers: Peer[];

function send(to: readonly Peer[], lane: Lane, bytes: number): void {
  const frame = Buffer.alloc(bytes, LANES.indexOf(lane));
  frame.writeDoubleBE(sharedNowMs(), 1);
  for (const peer of to) transport.send(peer, lane, frame);
}

function keepFull(batchBytes: number): void {
  if (transport.uplinkBusyMs('bulk') <= LEAD_MS) send(peers, 'bulk', batchBytes);
  setTimeout(() => keepFull(batchBytes), Math.min(RECHECK_MS, transport.uplinkBusyMs('bulk') - LEAD_MS));
}

const calls = {
  async listen(init: { nodeSeed: Uint8Array; listen: string; delayMs: number }): Promise<void> {
    const shaping = { bitsPerSecond: Infinity, pathTo: () => ({ delayMs: init.delayMs }) };
    transport = (await createNode({ ...init, logger: SILENT_LOGGER, shaping })).services.tawa;
    transport.listen((_peer, frame) => {
      const sentAtMs = Buffer.from(frame.subarray(1, 9)).readDoubleBE();
      arrivals.push({
        lane: present(LANES[present(frame[0])]),
        bytes: frame.length,
        sentAtMs,
        atMs: sharedNowMs(),
      });
    });
  },
  admit(others: Contact[]): void {
    transport.admit([], others);
    peers = others.map(({ peer }) => peer);
  },
  async connect(): Promise<void> {
    await Promise.all(peers.map((peer) => transport.measureRoundTripMs(peer)));
  },
  start(batchBytes: number): void {
    keepFull(batchBytes);
    let turn = 0;
    setInterval(() => {
      const peer = present(peers[(turn >> 1) % peers.length]);
      send([peer], turn++ % 2 ? 'control' : 'payload', SMALL_BYTES);
    }, SMALL_EVERY_MS);
  },
  report: (): Arrival[] => arrivals,
};

export type BulkPeerCalls = typeof calls;
serve(calls);
