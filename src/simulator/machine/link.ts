import type { Lane } from '../../runtime/index.js';

/**
 * One direction of a machine's link, which carries one frame at a time. A frame waits for none of a later lane, as
 * packets slip between those of a large transfer; the later lanes make up the time.
 */
export class Link {
  /** When all that has been booked on each lane, and on those ahead of it, is through. */
  readonly freeAtMs: Record<Lane, number> = { control: 0, payload: 0, bulk: 0 };
  carriedBytes = 0;

  constructor(public bitsPerSecond: number) {}

  durationMs(bytes: number): number {
    return (bytes * 8000) / this.bitsPerSecond;
  }

  /** Books the link from `readyAtMs` on, and returns when the frame's last bit is through. */
  book(lane: Lane, bytes: number, readyAtMs: number): number {
    const durationMs = this.durationMs(bytes);
    this.carriedBytes += bytes;
    const { freeAtMs } = this;
    freeAtMs.bulk = Math.max(freeAtMs.bulk, readyAtMs) + durationMs;
    if (lane !== 'bulk') freeAtMs.payload = Math.max(freeAtMs.payload, readyAtMs) + durationMs;
    if (lane === 'control') freeAtMs.control = Math.max(freeAtMs.control, readyAtMs) + durationMs;
    return freeAtMs[lane];
  }
}

/** A length prefix, then a yamux header and a Noise length and tag for each 64 KB. TCP and IP are not counted. */
export function wireBytes(frameBytes: number): number {
  return frameBytes + 4 + 30 * Math.ceil((frameBytes + 4) / 65_507);
}
