import type { Lane } from '../runtime/index.js';

/**
 * One direction of a machine's link, which carries one frame at a time. A control frame waits only for other
 * control frames, as packets slip between those of a large transfer; later payload frames make up the time.
 */
export class Link {
  /** When all that has been booked is through. */
  freeAtMs = 0;
  carriedBytes = 0;
  private controlFreeAtMs = 0;

  constructor(public bitsPerSecond: number) {}

  durationMs(bytes: number): number {
    return (bytes * 8000) / this.bitsPerSecond;
  }

  /** Books the link from `readyAtMs` on, and returns when the frame's last bit is through. */
  book(lane: Lane, bytes: number, readyAtMs: number): number {
    const durationMs = this.durationMs(bytes);
    this.carriedBytes += bytes;
    this.freeAtMs = Math.max(this.freeAtMs, readyAtMs) + durationMs;
    if (lane === 'payload') return this.freeAtMs;
    this.controlFreeAtMs = Math.max(this.controlFreeAtMs, readyAtMs) + durationMs;
    return this.controlFreeAtMs;
  }
}

/** A length prefix, then a yamux header and a Noise length and tag for each 64 KB. TCP and IP are not counted. */
export function wireBytes(frameBytes: number): number {
  return frameBytes + 4 + 30 * Math.ceil((frameBytes + 4) / 65_507);
}
