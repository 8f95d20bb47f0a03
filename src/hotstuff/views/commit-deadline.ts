import type { Scope, Timer } from '../../runtime/index.js';
import { type Head, LOG_LIMITS } from '../chain/index.js';
import type { ViewTimer } from './view-timer.js';

/** A commit takes four rounds at most, and a round less than a timeout. */
const TIMEOUTS_PER_COMMIT = 5;
/** A leader can stretch the timeout. This many times its floor, which is ten predicted rounds, it cannot. */
const FLOORS_PER_COMMIT = 4;
/** Enough to reach five of the longest timeouts. */
const MAX_DOUBLINGS = 6;

/**
 * Times each block that holds something from its arrival to its commit, and any wait for a commit while there is work.
 * Certificates alone keep the view timer quiet, and a leader whose `justify` lags could spend them for ever without
 * committing.
 */
export class CommitDeadline {
  /** This view's blocks that are owed a commit, lowest first. */
  private owed: { readonly height: number; readonly atMs: number }[] = [];
  /** Only views that ended over a missed deadline raise it: they show that the network, not one leader, is slow. */
  private doublings = 0;
  private missed = false;
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly viewTimer: ViewTimer,
    private readonly onMiss: () => void,
  ) {}

  proposed({ header: { lastFilled } }: Head, committedHeight: number): void {
    if (lastFilled <= Math.max(committedHeight, this.owed.at(-1)?.height ?? 0)) return;
    this.owed.push({ height: lastFilled, atMs: this.scope.nowMs() });
    if (!this.timer) this.watch();
  }

  /** Or a leader could owe nothing by proposing only empty blocks. */
  run(hasWork: boolean, committedHeight: number): void {
    if (!hasWork) return this.forgive();
    if (this.owed.length > 0) return;
    this.owed.push({ height: committedHeight + 1, atMs: this.scope.nowMs() });
    this.watch();
  }

  committed(height: number): void {
    while ((this.owed[0]?.height ?? Infinity) <= height) this.owed.shift();
    if (this.owed.length === 0) this.forgive();
    if (this.doublings > 0 && 2 * this.viewTimer.timeoutMs <= this.ceilingMs) this.doublings = 0;
  }

  /** A new leader owes nothing for the time that the last one took. */
  entered(byTimeouts: boolean): void {
    if (byTimeouts && this.missed) this.doublings = Math.min(this.doublings + 1, MAX_DOUBLINGS);
    this.missed = false;
    this.forgive();
  }

  private get ceilingMs(): number {
    return Math.max(LOG_LIMITS.viewTimeoutMs.measured, FLOORS_PER_COMMIT * this.viewTimer.floorMs);
  }

  private watch(): void {
    const { timeoutMs } = this.viewTimer;
    const [oldest] = this.owed;
    if (!oldest) return;
    const mostMs = Math.max(this.ceilingMs, timeoutMs) * 2 ** this.doublings;
    const leftMs = oldest.atMs + Math.min(TIMEOUTS_PER_COMMIT * timeoutMs, mostMs) - this.scope.nowMs();
    this.timer = this.scope.after(leftMs >= 1 ? leftMs : timeoutMs, () => this.watch());
    if (leftMs >= 1) return;
    this.missed = true;
    this.onMiss();
  }

  private forgive(): void {
    if (this.owed.length > 0) this.owed = [];
    this.timer?.cancel();
    this.timer = undefined;
  }
}
