import type { Timer } from '../../runtime/index.js';
import { SLACK_MS } from '../pacing/index.js';
import type { AggregationPorts } from './ports.js';

/**
 * The grace is as long as this many of the collector's checks, so it is short unless the CPU is scarce. It is never
 * longer than the round has taken until then.
 */
const GRACE_CHECKS = 8;
/** A last vote that comes this many times later than the quorum is not one that a busy CPU has held up. */
const HOPELESS_FACTOR = 4;
/** After this many such rounds in a row, or rounds without a last vote, nobody is waited for. */
const MAX_HOPELESS_ROUNDS = 16;

/**
 * A collector's short wait for the last votes, once the others claim a quorum. If they come, the first certificate is
 * also the closing one, which spares a check here and at each member that would get both.
 */
export class Grace {
  private quorumMs: number | undefined;
  private timer: Timer | undefined;

  /** @param predictedMs Of the round. Where the links set its time, a check is too small a part of it to wait for. */
  constructor(
    private readonly ports: Pick<AggregationPorts, 'scope' | 'history' | 'fallback'>,
    private readonly predictedMs: number,
    private readonly onOver: () => void,
  ) {}

  get isRunning(): boolean {
    return this.timer !== undefined;
  }

  /** Votes claim a quorum, this long after the round began. Only the first call counts. */
  start(elapsedMs: number): void {
    const { scope, history, fallback } = this.ports;
    if (this.quorumMs !== undefined || !fallback || this.predictedMs > SLACK_MS) return;
    this.quorumMs = elapsedMs;
    if (history.quorumsSinceComplete++ >= MAX_HOPELESS_ROUNDS) return;
    this.timer = scope.after(Math.min(elapsedMs, history.checkDelay.times(GRACE_CHECKS) ?? 0), () => {
      this.stop();
      this.onOver();
    });
  }

  /** Every member's vote is claimed. */
  complete(elapsedMs: number): void {
    if (elapsedMs <= HOPELESS_FACTOR * (this.quorumMs ?? elapsedMs))
      this.ports.history.quorumsSinceComplete = 0;
    this.stop();
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}
