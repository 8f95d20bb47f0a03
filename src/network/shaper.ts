import type { Clock, Lane, Peer } from '../runtime/index.js';
import { Uplink } from './uplink.js';

/** The headers that a record, yamux and noise put around a frame. */
const FRAME_OVERHEAD_BYTES = 4 + 12 + 18;

/** For benchmarks: makes this node's links as slow as real ones. Any rate may be infinite. */
export interface Shaping {
  /** Of the uplink, which all peers share. */
  readonly bitsPerSecond: number;
  /** The one-way delay to a peer, and the most that the path there carries. */
  pathTo(peer: Peer): { readonly delayMs: number; readonly flowBitsPerSecond?: number };
}

/** Holds each frame back for as long as it would need to cross the uplink and then the path to its peer. */
export class Shaper {
  private readonly uplink: Uplink;
  private readonly flows = new Map<Peer, Uplink>();

  constructor(
    private readonly clock: Clock,
    private readonly shaping: Shaping,
  ) {
    this.uplink = new Uplink(clock, shaping.bitsPerSecond);
  }

  send(peer: Peer, lane: Lane, frameBytes: number, arrive: () => void): void {
    const bytes = frameBytes + FRAME_OVERHEAD_BYTES;
    const { delayMs, flowBitsPerSecond = Infinity } = this.shaping.pathTo(peer);
    if (flowBitsPerSecond >= this.shaping.bitsPerSecond)
      return this.uplink.send(lane, bytes, delayMs, arrive);
    const flow = this.flows.get(peer) ?? new Uplink(this.clock, flowBitsPerSecond);
    this.flows.set(peer, flow);
    this.uplink.send(lane, bytes, 0, () => flow.send(lane, bytes, delayMs, arrive));
  }

  busyMs(lane: Exclude<Lane, 'control'>): number {
    return this.uplink.busyMs(lane);
  }

  stop(): void {
    for (const link of [this.uplink, ...this.flows.values()]) link.stop();
    this.flows.clear();
  }
}
