import type { Timer } from '../runtime/index.js';
import type { Assembly } from './assembly.js';
import { type Context, SLACK_MS, UNMEASURED_HOP_MS } from './context.js';
import type { DelayEstimate } from './delay-estimate.js';

const MAX_ATTEMPTS = 12;
/** The origin is asked only this rarely, so that fallback does not load the root. */
const ORIGIN_EVERY = 4;

export interface FetchDelays {
  /** From a payload's first piece to its last. */
  readonly assembly: DelayEstimate;
  /** From a fetch to its first piece. */
  readonly fetch: DelayEstimate;
}

/** Asks peers, one at a time, for the pieces of a payload that has stopped coming. */
export class Fetcher {
  private readonly startMs: number;
  /** Undefined until a second chance names some, or none. */
  private holders: number[] | undefined;
  private lastPieceMs: number | undefined;
  private request: { readonly member: number; readonly atMs: number } | undefined;
  private attempts = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: Context,
    private readonly assembly: Assembly,
    private readonly delays: FetchDelays,
  ) {
    this.startMs = context.clock.nowMs();
  }

  get hasFetched(): boolean {
    return this.attempts > 0;
  }

  /** A piece has come, and more are needed. */
  progressed(): void {
    this.lastPieceMs = this.context.clock.nowMs();
    if (!this.timer) this.wait(this.stallMs);
  }

  /** The collector misses this member's vote. The tree gets a moment, or a false alarm could expose that vote. */
  hurry(holders: readonly number[], parentSuspected: boolean): void {
    const { committee, acknowledgementDelay, self } = this.context;
    this.holders = holders.filter((member) => member < committee.size && member !== self);
    if (this.hasFetched) return;
    const graceMs = parentSuspected ? 0 : (acknowledgementDelay.times(1) ?? UNMEASURED_HOP_MS / 2) / 2;
    this.wait(graceMs);
  }

  end(supplier?: number): void {
    const nowMs = this.context.clock.nowMs();
    this.timer?.cancel();
    if (supplier === undefined) return;
    if (supplier === this.request?.member) this.delays.fetch.add(nowMs - this.request.atMs);
    else if (this.lastPieceMs !== undefined) this.delays.assembly.add(nowMs - this.startMs);
  }

  private get stallMs(): number {
    return (this.delays.assembly.times(2) ?? UNMEASURED_HOP_MS) + 4 * SLACK_MS;
  }

  private wait(delayMs: number): void {
    this.timer?.cancel();
    this.timer = this.context.after(delayMs, () => {
      const quietMs = this.context.clock.nowMs() - (this.lastPieceMs ?? -Infinity);
      if (quietMs + 1 < this.stallMs) this.wait(this.stallMs - quietMs);
      else this.fetch();
    });
  }

  private fetch(): void {
    const { context, assembly } = this;
    if (assembly.state !== 'gathering' || !context.fallback || ++this.attempts > MAX_ATTEMPTS) return;
    const { view, sequence, origin } = assembly.header;
    const anyOther =
      (context.self + 1 + context.runtime.random.below(context.committee.size - 1)) % context.committee.size;
    // If the collector knows of no holder, the origin is probably the only one.
    const isOriginsTurn =
      this.attempts % ORIGIN_EVERY === 0 || (this.attempts === 1 && this.holders?.length === 0);
    const member = isOriginsTurn ? origin : (this.holders?.shift() ?? anyOther);
    this.request = { member, atMs: context.clock.nowMs() };
    context.send([member], { fetch: { view, sequence, indices: assembly.missing() } });
    context.noteFallback('fetch', member);
    const usualMs = this.delays.fetch.times(2) ?? context.acknowledgementDelay.times(2) ?? UNMEASURED_HOP_MS;
    this.wait((usualMs + 2 * SLACK_MS) * 2 ** Math.floor(this.attempts / ORIGIN_EVERY));
  }
}
