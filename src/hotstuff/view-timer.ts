import { DelayEstimate } from '../overlay/index.js';
import type { Timer } from '../runtime/index.js';
import type { Context } from './context.js';
import { LOG_LIMITS } from './limits.js';
import type { BlockId } from './types.js';

/** A round that loses its relays takes about two and a half rounds' time, and must not cost the leader its view. */
const ROUNDS_PER_TIMEOUT = 3;
/** A few dead leaders in a row are likelier than a slow network, so the timeout grows only after these. */
const FLAT_VIEWS = 3;
/** Enough to reach the longest timeout from the shortest. */
const MAX_SETBACKS = FLAT_VIEWS + 7;

/** Runs while there is work and no progress. Its length follows the time that blocks take to be certified. */
export class ViewTimer {
  private readonly roundDelay = new DelayEstimate();
  private readonly proposedAtMs = new Map<number, { readonly view: number; readonly atMs: number }>();
  /** Only failed views raise it: they show that the network, not one leader, is that slow. */
  private ceilingMs: number = LOG_LIMITS.viewTimeoutMs.measured;
  /** The latest view that timeouts began, and whether any certificate has come since. */
  private fresh = { view: 0, certified: true };
  /**
   * Rises with each view that times out, and again if its certificate turns up afterwards: it had the votes, and
   * only lacked the time. Each timely certificate takes one off. Unlike `failedViews`, no late one resets it.
   */
  private setbacks = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: Context,
    private readonly failedViews: () => number,
    private readonly onExpiry: () => void,
  ) {}

  get timeoutMs(): number {
    const measuredMs = this.roundDelay.times(ROUNDS_PER_TIMEOUT) ?? LOG_LIMITS.viewTimeoutMs.unmeasured;
    const usualMs = Math.max(this.floorMs, Math.min(measuredMs, this.ceilingMs));
    return backedOff(usualMs, this.failures);
  }

  /**
   * How long a new leader waits for all correct members, if the rules ask it to. Unlike the timeout it is the same
   * at all members, so that the others allow for it.
   */
  get leaderWaitMs(): number {
    return this.context.rules.leaderWaits ? backedOff(this.floorMs, this.failedViews()) / 2 : 0;
  }

  /** After timeouts, the first block needs only to come down the tree. Dead leaders in a row thus cost less. */
  get firstBlockMs(): number {
    return this.leaderWaitMs + Math.max(LOG_LIMITS.viewTimeoutMs.least, this.timeoutMs / 2);
  }

  /** Starts the timer if there is work, and stops it if there is none. */
  run(hasWork: boolean, timeoutMs?: number): void {
    if (hasWork) {
      this.timer ??= this.context.after(timeoutMs ?? this.timeoutMs, () => {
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
    if (this.timer) this.proposedAtMs.set(height, { view, atMs: this.context.clock.nowMs() });
    this.proposedAtMs.delete(height - 2 * LOG_LIMITS.depth);
  }

  noteCertified({ view, height }: BlockId): void {
    if (view >= this.fresh.view) this.setbacks = Math.max(0, this.setbacks - 1);
    else if (!this.fresh.certified) this.setbacks++;
    this.fresh.certified = true;
    const proposed = this.proposedAtMs.get(height);
    if (proposed?.view === view) this.roundDelay.add(this.context.clock.nowMs() - proposed.atMs);
    for (const earlier of this.proposedAtMs.keys()) if (earlier <= height) this.proposedAtMs.delete(earlier);
  }

  /** The next certificate does not come with its round, so it says nothing of a round's length. */
  skipSample({ height }: BlockId): void {
    this.proposedAtMs.delete(height);
  }

  /** Timeouts have begun `view`. */
  noteFailedView(view: number): void {
    const { measured } = LOG_LIMITS.viewTimeoutMs;
    this.fresh = { view, certified: false };
    this.setbacks = Math.min(this.setbacks + 1, MAX_SETBACKS);
    this.proposedAtMs.clear();
    this.ceilingMs = measured;
    if (this.failures > FLAT_VIEWS) this.ceilingMs = Math.max(measured, 2 * this.timeoutMs);
  }

  private get failures(): number {
    return Math.max(this.failedViews(), this.setbacks);
  }

  /** The last blocks may have been small, so the topology's word on a full one counts too. */
  private get floorMs(): number {
    const { epoch, committee, overlay } = this.context;
    const { tree } = overlay.status(committee.epoch);
    return Math.max(
      LOG_LIMITS.viewTimeoutMs.least,
      2.5 * epoch.schedule.predictWaitMs(tree, tree.root, committee.settings.blockBytes),
    );
  }
}

function backedOff(usualMs: number, failures: number): number {
  return Math.min(LOG_LIMITS.viewTimeoutMs.most, usualMs * 2 ** Math.max(0, failures - FLAT_VIEWS));
}
