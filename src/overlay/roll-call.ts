import type { Timer } from '../runtime/index.js';
import { type Context, SLACK_MS, UNMEASURED_HOP_MS } from './context.js';
import type { DelayEstimate } from './delay-estimate.js';
import { LIMITS } from './limits.js';
import type { Route } from './neighbours.js';

/** A round that only peers have spoken of is a rumour. Its start says nothing, so nothing is learned from it. */
export type RoundStart = { readonly payloadBytes: number } | 'rumour';

/**
 * One round's wait for the children and the host. It ends when all who are expected have answered, or at twice
 * the time that half of them took. The median follows the link, the queue and the payload's size within the
 * round itself, and no minority can stretch it by answering just in time.
 */
export class RollCall {
  private readonly number: number;
  private readonly isRumour: boolean;
  private readonly startMs: number;
  private readonly awaited: Set<number>;
  private readonly answered = new Set<number>();
  private readonly history: DelayEstimate;
  private readonly floorMs: number;
  private answersToHalf: number;
  private allowedMs: number;
  private timer: Timer | undefined;

  constructor(
    private readonly context: Context,
    private readonly route: Route,
    start: RoundStart,
    private onEnd: (() => void) | undefined,
  ) {
    const { self, clock, schedule, transport, neighbours } = context;
    const height = route.tree.heightOf(self);
    const sendingMs = transport.uplinkBusyMs();
    const payloadBytes = start === 'rumour' ? 0 : start.payloadBytes;
    this.isRumour = start === 'rumour';
    this.number = context.rollCalls++;
    this.startMs = clock.nowMs();
    this.awaited = neighbours.expected(route, self);
    if (this.isRumour) this.awaited.delete(self);
    this.history = context.answerDelay(height);
    this.answersToHalf = Math.ceil(Math.max(1, this.awaited.size - Number(this.awaited.has(self))) / 2);
    this.floorMs = Math.max(sendingMs, 1.5 * schedule.predictWaitMs(route.tree, self, payloadBytes));
    this.allowedMs = Math.max(this.floorMs, this.history.times(2) ?? sendingMs + height * UNMEASURED_HOP_MS);
    this.arm();
  }

  get elapsedMs(): number {
    return this.context.clock.nowMs() - this.startMs;
  }

  /** How long an answer through the tree may take. */
  get patienceMs(): number {
    return this.allowedMs + SLACK_MS;
  }

  answer(member: number): void {
    if (this.answered.has(member)) return;
    this.answered.add(member);
    this.awaited.delete(member);
    if (this.route.tree.parentOf(member) === this.context.self && --this.answersToHalf === 0) {
      this.allowedMs = Math.max(this.floorMs, this.history.times(2) ?? 0, 2 * this.elapsedMs);
      if (!this.isRumour) {
        this.history.add(this.elapsedMs);
        this.context.lastAnswered = { number: this.number, atMs: this.context.clock.nowMs() };
      }
      if (this.onEnd) this.arm();
    }
    // Until half have answered, nobody is late: the round is slower than the last ones.
    const isChild = member !== this.context.self;
    this.note(member, (isChild && this.answersToHalf > 0) || this.elapsedMs <= this.patienceMs);
    if (this.awaited.size === 0) this.end();
  }

  cancel(): void {
    this.timer?.cancel();
    this.onEnd = undefined;
  }

  private note(member: number, onTime: boolean): void {
    if (!this.isRumour) this.context.neighbours.noteAnswer(member, onTime);
  }

  /**
   * While earlier rounds are still being answered, this one is probably behind them in a queue that the transport
   * cannot see. Fallback would then only lengthen that queue, so the wait counts from the latest such answer.
   */
  private get remainingMs(): number {
    const { lastAnswered, clock } = this.context;
    const isQueued =
      this.answersToHalf > 0 && lastAnswered !== undefined && lastAnswered.number < this.number;
    return Math.max(this.startMs, isQueued ? lastAnswered.atMs : 0) + this.patienceMs - clock.nowMs();
  }

  private arm(): void {
    this.timer?.cancel();
    this.timer = this.context.after(this.remainingMs, () => {
      if (this.remainingMs >= 1 && this.elapsedMs < LIMITS.waitMs) return this.arm();
      for (const member of this.awaited) this.note(member, false);
      this.end();
    });
  }

  private end(): void {
    const { onEnd } = this;
    this.cancel();
    onEnd?.();
  }
}
