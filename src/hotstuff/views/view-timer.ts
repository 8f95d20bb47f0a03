import { DelayEstimate, type Scope, type Timer } from '../../runtime/index.js';
import { LOG_LIMITS } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { Rules } from '../safety/index.js';
import type { BlockId } from '../types.js';
import type { Backoff } from './backoff.js';

/** A round that loses its relays takes about two and a half rounds' time, and must not cost the leader its view. */
const ROUNDS_PER_TIMEOUT = 3;

/** Runs while there is work and no progress. Its length follows the time that blocks take to be certified. */
export class ViewTimer {
  private readonly roundDelay = new DelayEstimate();
  private readonly proposedAtMs = new Map<number, { readonly view: number; readonly atMs: number }>();
  /** Only failed views raise it: they show that the network, not one leader, is that slow. */
  private ceilingMs: number = LOG_LIMITS.viewTimeoutMs.measured;
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Pick<Peers, 'epoch' | 'route'>,
    private readonly rules: Rules,
    private readonly backoff: Backoff,
    private readonly onExpiry: () => void,
  ) {}

  get timeoutMs(): number {
    const measuredMs = this.roundDelay.times(ROUNDS_PER_TIMEOUT) ?? LOG_LIMITS.viewTimeoutMs.unmeasured;
    const usualMs = Math.max(this.floorMs, Math.min(measuredMs, this.ceilingMs));
    return Math.min(LOG_LIMITS.viewTimeoutMs.most, usualMs * this.backoff.ownFactor);
  }

  /** What the timeout allows for one round. */
  get roundMs(): number {
    return this.timeoutMs / ROUNDS_PER_TIMEOUT;
  }

  /**
   * How long a new leader waits for all correct members, if the rules ask it to. Unlike the timeout it is the same
   * at all members, so that the others allow for it.
   */
  get leaderWaitMs(): number {
    if (!this.rules.leaderWaits) return 0;
    return Math.min(LOG_LIMITS.viewTimeoutMs.most, this.floorMs * this.backoff.sharedFactor) / 2;
  }

  /** After timeouts, the first block needs only to come down the tree. Dead leaders in a row thus cost less. */
  get firstBlockMs(): number {
    return this.leaderWaitMs + Math.max(LOG_LIMITS.viewTimeoutMs.least, this.timeoutMs / 2);
  }

  /** Starts the timer if there is work, and stops it if there is none. */
  run(hasWork: boolean, timeoutMs?: number): void {
    if (hasWork) {
      this.timer ??= this.scope.after(timeoutMs ?? this.timeoutMs, () => {
        this.timer = undefined;
        this.onExpiry();
      });
    } else {
      this.reset();
      // With nothing to do, the next certificate is in no hurry, and says nothing of a round's length.
      this.proposedAtMs.clear();
    }
  }

  reset(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  noteProposed({ view, height }: BlockId): void {
    if (this.timer) this.proposedAtMs.set(height, { view, atMs: this.scope.nowMs() });
    this.proposedAtMs.delete(height - 2 * LOG_LIMITS.depth);
  }

  noteCertified({ view, height }: BlockId): void {
    this.backoff.noteCertified(view);
    const proposed = this.proposedAtMs.get(height);
    if (proposed?.view === view) this.roundDelay.add(this.scope.nowMs() - proposed.atMs);
    for (const earlier of this.proposedAtMs.keys()) if (earlier <= height) this.proposedAtMs.delete(earlier);
  }

  /** The next certificate does not come with its round, so it says nothing of a round's length. */
  skipSample({ height }: BlockId): void {
    this.proposedAtMs.delete(height);
  }

  /** Timeouts have begun `view`. */
  noteFailedView(view: number): void {
    const { measured } = LOG_LIMITS.viewTimeoutMs;
    this.backoff.noteTimeouts(view);
    this.proposedAtMs.clear();
    this.ceilingMs = measured;
    if (this.backoff.ownFactor > 1) this.ceilingMs = Math.max(measured, 2 * this.timeoutMs);
  }

  /** The last blocks may have been small, so the topology's word on a full one counts too. */
  get floorMs(): number {
    const { schedule, committee } = this.peers.epoch;
    const { tree } = this.peers.route;
    return Math.max(
      LOG_LIMITS.viewTimeoutMs.least,
      2.5 * schedule.predictWaitMs(tree, tree.root, committee.settings.blockBytes),
    );
  }
}
