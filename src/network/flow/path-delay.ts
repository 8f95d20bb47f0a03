import { LATE_MS } from './pace.js';

/** The least stretch over which answers are compared. */
const PERIOD = { ms: 2500, answers: 2 };

/**
 * What a path takes when nothing queues on it. It has become longer, or its peer's clock has drifted, if two periods
 * in a row were late throughout, and by the same time: the pace would have drained a queue of its own meanwhile.
 */
export class PathDelay {
  ms: number;
  private period = { sinceMs: 0, answers: 0, leastMs: Infinity, isLate: true };
  /** The least of the period before, if that was late throughout. */
  private earlierMs = Infinity;

  constructor(private readonly mostMs = Infinity) {
    this.ms = mostMs;
  }

  /**
   * Returns how much of `tookMs` was spent in queues.
   * @param plannedMs How much of it the pace had meant to be.
   */
  note(tookMs: number, plannedMs: number, nowMs: number): number {
    const { period } = this;
    if (period.answers++ === 0) period.sinceMs = nowMs;
    period.leastMs = Math.min(period.leastMs, tookMs);
    period.isLate &&= tookMs > this.ms + plannedMs + 1.5 * LATE_MS;
    if (nowMs - period.sinceMs >= PERIOD.ms && period.answers >= PERIOD.answers) {
      const { isLate, leastMs } = period;
      if (isLate && Math.abs(leastMs - this.earlierMs) < LATE_MS) this.ms = Math.min(this.mostMs, leastMs);
      this.earlierMs = isLate ? leastMs : Infinity;
      this.period = { sinceMs: nowMs, answers: 0, leastMs: Infinity, isLate: true };
    }
    this.ms = Math.min(this.ms, tookMs);
    return tookMs - this.ms;
  }
}
