import { LEAST_WINDOW_BYTES } from './peer-window.js';

/** The window holds what the pace writes in two of the median peer's round trips and this long. */
const UPLINK_SLACK_MS = 250;
/** While it is over half full, this many peers are asked this often. */
const PROBES = { peers: 4, everyMs: 50 };

export interface Witness {
  /** What its latest answer took, apart from this member's uplink. */
  readonly answerMs: number;
  readonly awaitsAnswer: boolean;
  readonly hasRoom: boolean;
  /** Writes a mark and nothing else. */
  probe(): void;
}

/**
 * How much may be written, to all peers together, after the latest mark that any of them has answered. It stops a pace
 * that is far too high before answers can say so, since those stand in the same queue. Peers that keep quiet cannot
 * close it: others are asked in time, and one answer shows that the uplink is through with all before it.
 */
export class UplinkWindow {
  private written = 0;
  private acknowledged = 0;
  private answerMs = 0;
  private measuredAtMs = -Infinity;
  private probedAtMs = -Infinity;

  constructor(private readonly peers: ReadonlySet<Witness>) {}

  /** For a mark, to be acknowledged with it. */
  get position(): number {
    return this.written;
  }

  noteWritten(bytes: number): void {
    this.written += bytes;
  }

  acknowledge(position: number): void {
    this.acknowledged = Math.max(this.acknowledged, position);
  }

  /** Whether another write may go. If the window may soon close, it probes. */
  admits(bytesPerMs: number, nowMs: number): boolean {
    const flyingBytes = this.written - this.acknowledged;
    if (flyingBytes < LEAST_WINDOW_BYTES / 2) return true;
    if (nowMs >= this.measuredAtMs + PROBES.everyMs) this.measure(nowMs);
    const bytes = Math.max(LEAST_WINDOW_BYTES, bytesPerMs * (2 * this.answerMs + UPLINK_SLACK_MS));
    if (flyingBytes >= bytes / 2 && nowMs >= this.probedAtMs + PROBES.everyMs) this.probe(nowMs);
    return flyingBytes < bytes;
  }

  private measure(nowMs: number): void {
    const times = Float64Array.from(this.peers, ({ answerMs }) => answerMs).sort();
    this.answerMs = times[times.length >> 1] ?? 0;
    this.measuredAtMs = nowMs;
  }

  /** Those who owe an answer are left out, so the next probes go to others. */
  private probe(nowMs: number): void {
    const idle = [...this.peers].filter(({ awaitsAnswer, hasRoom }) => hasRoom && !awaitsAnswer);
    const stride = Math.ceil(idle.length / PROBES.peers);
    for (let at = idle.length - 1; at >= 0; at -= stride) idle[at]?.probe();
    this.probedAtMs = nowMs;
  }
}
