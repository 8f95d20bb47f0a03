import type { Scope, Timer } from '../../runtime/index.js';
import { type Block, blocksFor } from '../chain/index.js';
import type { ViewTimer } from './view-timer.js';

/** A leader owes this share of the committee's best pace. */
const OWED_SHARE = 0.5;
/** It may fall behind that by this many windows, and by this many blocks for their coming in lumps. */
const GRACE = { windows: 2, blocks: 2 };
/** A window is a view timeout, as far as that is within these bounds or the topology predicts it. */
const WINDOW_MS = { least: 2000, most: 3000 };

export interface Work {
  /** Whether the leader owes this member progress. */
  hasWork(): boolean;
  /** Whether work that the leader had at the last call is still in no block. */
  hasBacklog(): boolean;
}

/** One way of counting what the log takes in. Rates are per millisecond. */
class Measure {
  private arrived = 0;
  private committed = 0;
  private lastRate = 0;
  private bestRate = 0;
  private shortfall = 0;

  constructor(
    private readonly sizeOf: (block: Block) => number,
    private readonly fullBlock: number,
  ) {}

  noteArrived(block: Block): void {
    this.arrived += this.sizeOf(block);
  }

  noteCommitted(block: Block): void {
    this.committed += this.sizeOf(block);
  }

  /** Returns whether the leader is now too far behind. */
  endWindow(windowMs: number, isOwed: boolean): boolean {
    // Catching up, or a burst of what someone has held back, is no pace that a leader could keep.
    const rate = Math.min(this.arrived, this.committed) / windowMs;
    this.bestRate = Math.max(this.bestRate, Math.min(rate, this.lastRate));
    this.lastRate = rate;
    const owed = isOwed ? OWED_SHARE * this.bestRate * windowMs : 0;
    this.shortfall = isOwed
      ? Math.max(0, this.shortfall + owed - this.committed)
      : Math.floor(this.shortfall / 2);
    this.arrived = this.committed = 0;
    return isOwed && this.shortfall > GRACE.windows * owed + GRACE.blocks * this.fullBlock;
  }

  /** Also where the leader was not yet too far behind, or each member in turn would need a view to learn. */
  startView(byTimeouts: boolean): void {
    if (byTimeouts && this.shortfall > 0) this.bestRate /= 2;
    this.shortfall = 0;
  }
}

/**
 * Holds a leader to the pace that the committee has shown, as Aardvark (Clement and others) does: while work waits, it
 * must commit half as much as in the best stretch so far. Each leader that is replaced while behind halves the
 * expectation, so a network that has really slowed costs a few views. Time does not lower it, or a leader could follow
 * it down.
 */
export class Expectation {
  /** A leader must fall short in both, since the senders pick the batches' sizes, and with them which one limits it. */
  private readonly measures: readonly Measure[];
  private view = 0;
  /** The first commit of a view has its own deadline. */
  private hasCommitted = false;
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    blockBytes: number,
    private readonly viewTimer: ViewTimer,
    private readonly duties: Work,
    private readonly onMiss: () => void,
  ) {
    this.measures = [
      new Measure(({ bodyBytes }) => bodyBytes.length, blockBytes),
      new Measure(({ body }) => Math.min(1, blocksFor(body.batches, blockBytes)), 1),
    ];
  }

  arrived(block: Block): void {
    for (const measure of this.measures) measure.noteArrived(block);
  }

  committed(block: Block): void {
    for (const measure of this.measures) measure.noteCommitted(block);
    this.hasCommitted ||= block.view === this.view;
    if (!this.timer) this.startWindow();
  }

  entered(view: number, byTimeouts: boolean): void {
    for (const measure of this.measures) measure.startView(byTimeouts);
    this.view = view;
    this.hasCommitted = false;
  }

  private startWindow(): void {
    const { viewTimer, duties, view, hasCommitted, scope } = this;
    const startMs = scope.nowMs();
    const measuredMs = Math.min(Math.max(viewTimer.timeoutMs, WINDOW_MS.least), WINDOW_MS.most);
    this.timer = scope.after(Math.max(measuredMs, viewTimer.floorMs), () => {
      const isOwed = duties.hasBacklog() && hasCommitted && view === this.view;
      const verdicts = this.measures.map((measure) => measure.endWindow(scope.nowMs() - startMs, isOwed));
      this.timer = undefined;
      if (duties.hasWork()) this.startWindow();
      if (verdicts.every(Boolean)) this.onMiss();
    });
  }
}
