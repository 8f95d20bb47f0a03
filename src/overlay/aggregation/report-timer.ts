import type { DelayEstimate, Timer } from '../../runtime/index.js';
import { LIMITS } from '../frames/index.js';
import { holdFor, SLACK_MS, UNMEASURED_HOP_MS } from '../pacing/index.js';
import type { Route } from '../peers/index.js';
import type { AggregationPorts } from './ports.js';

/** A round that only peers have spoken of is a rumour. Its start says nothing, so nothing is learned from it. */
export type RoundStart = { readonly payloadBytes: number } | 'rumour';

/**
 * One round's wait for the children and the host. It ends when all who are expected have answered, or at twice
 * the time that half of them took. The median follows the link, the queue and the payload's size within the
 * round itself. Most of one member's children may be faulty, though, so the wait also has a ceiling. It is twice
 * the time of the fastest child, which the others cannot move, and at the collector also a fixed one.
 */
export class ReportTimer {
  private readonly number: number;
  private readonly isRumour: boolean;
  private readonly startMs: number;
  private readonly awaited: Set<number>;
  private readonly answered = new Set<number>();
  private readonly usualDelay: DelayEstimate;
  /** Of this member's own uplink. */
  private readonly backlogMs: number;
  private readonly predictedMs: number;
  private readonly floorMs: number;
  /** Of the collector's ceiling, when this round began. */
  private readonly doublings: number;
  private ceilingMs: number;
  private hasYardstick = false;
  private reachedCeiling = false;
  private quorumMs = Infinity;
  private answersToHalf: number;
  private allowedMs: number;
  private timer: Timer | undefined;

  constructor(
    private readonly ports: AggregationPorts,
    private readonly route: Route,
    start: RoundStart,
    private onEnd: (() => void) | undefined,
  ) {
    const { self, scope, schedule, uplink, neighbours, history } = this.ports;
    const height = route.tree.heightOf(self);
    const sendingMs = uplink.queuedMs;
    const payloadBytes = start === 'rumour' ? 0 : start.payloadBytes;
    this.isRumour = start === 'rumour';
    this.number = history.timers++;
    this.startMs = scope.nowMs();
    this.awaited = neighbours.expected(route, self);
    if (this.isRumour) this.awaited.delete(self);
    this.usualDelay = history.answerDelay(height);
    const children = [...this.awaited].filter((member) => route.tree.parentOf(member) === self);
    this.answersToHalf = Math.ceil(Math.max(1, children.length) / 2);
    this.predictedMs = schedule.predictWaitMs(route.tree, self, payloadBytes);
    this.floorMs = Math.max(sendingMs, 1.5 * this.predictedMs);
    this.allowedMs = Math.max(
      this.floorMs,
      this.usualDelay.times(2) ?? sendingMs + height * UNMEASURED_HOP_MS,
    );
    this.backlogMs = uplink.sendingMs;
    this.doublings = history.ceiling.doublings;
    this.ceilingMs = this.collects
      ? this.backlogMs + history.ceiling.of(route.tree, payloadBytes, history.fastestRelayDelay.times(2))
      : Infinity;
    this.arm();
  }

  get elapsedMs(): number {
    return this.ports.scope.nowMs() - this.startMs;
  }

  /** How long an answer through the tree may take. */
  get patienceMs(): number {
    return Math.min(this.allowedMs, this.ceilingMs) + SLACK_MS;
  }

  /** Whether all who were expected have answered, and with them most of the relays. */
  get hasHeardRelays(): boolean {
    const { tree } = this.route;
    const relays = tree.childrenOf(this.ports.self).filter((child) => tree.heightOf(child) > 0);
    return (
      this.awaited.size === 0 && 2 * relays.filter((relay) => this.answered.has(relay)).length > relays.length
    );
  }

  answer(member: number): void {
    if (this.answered.has(member)) return;
    this.answered.add(member);
    this.awaited.delete(member);
    const isChild = this.route.tree.parentOf(member) === this.ports.self;
    if (isChild) this.compareWith(member);
    if (isChild && --this.answersToHalf === 0) {
      this.allowedMs = Math.max(this.floorMs, this.usualDelay.times(2) ?? 0, 2 * this.elapsedMs);
      if (!this.isRumour) {
        // Relays that a quorum does without could else build up a long wait at no cost, and spend it later.
        this.usualDelay.add(Math.min(this.elapsedMs, this.quorumMs, this.ceilingMs));
        this.ports.history.lastAnswered = { number: this.number, atMs: this.ports.scope.nowMs() };
      }
      if (this.onEnd) this.arm();
    }
    // Until half have answered, nobody is late: the round is slower than the last ones.
    const isSlowRound =
      member !== this.ports.self && this.answersToHalf > 0 && this.elapsedMs <= this.ceilingMs;
    this.note(member, isSlowRound || this.elapsedMs <= this.patienceMs);
    if (this.awaited.size === 0) this.end();
  }

  noteQuorum(): void {
    this.quorumMs = this.elapsedMs;
    this.noteNoQuorum();
  }

  /** There has been none until now. If that is long after everyone was asked, the ceiling was too low. */
  noteNoQuorum(): void {
    if (this.reachedCeiling && this.elapsedMs > 2 * this.ceilingMs)
      this.ports.history.ceiling.raiseFrom(this.doublings);
  }

  /** Whoever has not answered is late. */
  expire(): void {
    if (!this.onEnd) return;
    for (const member of this.awaited) this.note(member, false);
    this.end();
  }

  cancel(): void {
    this.timer?.cancel();
    this.onEnd = undefined;
  }

  private get collects(): boolean {
    return this.route.tree.root === this.ports.self;
  }

  /** Only the topology can tell a collector that a slow subtree is not just a distant one. */
  private compareWith(child: number): void {
    const { tree } = this.route;
    if (this.isRumour || this.hasYardstick || (this.collects && tree.heightOf(child) === 0)) return;
    this.hasYardstick = true;
    if (this.collects) this.ports.history.fastestRelayDelay.add(this.elapsedMs);
    if (this.collects && this.predictedMs === 0) return;
    const leastMs = Math.max(this.backlogMs + this.predictedMs, holdFor(this.predictedMs));
    const ceilingMs = Math.max(leastMs * 2 ** (this.collects ? this.doublings : 0), 2 * this.elapsedMs);
    this.ceilingMs = Math.min(this.ceilingMs, ceilingMs);
    if (this.onEnd) this.arm();
  }

  private note(member: number, onTime: boolean): void {
    if (!this.isRumour) this.ports.neighbours.noteAnswer(member, onTime);
  }

  /**
   * While earlier rounds are still being answered, this one is probably behind them in a queue that the transport
   * cannot see. Fallback would then only lengthen that queue, so the wait counts from the latest such answer.
   */
  private get remainingMs(): number {
    const { scope, history } = this.ports;
    const { lastAnswered } = history;
    const isQueued =
      this.answersToHalf > 0 && lastAnswered !== undefined && lastAnswered.number < this.number;
    const endMs = Math.max(this.startMs, isQueued ? lastAnswered.atMs : 0) + this.patienceMs;
    return Math.min(endMs, this.startMs + Math.min(this.ceilingMs, LIMITS.waitMs)) - scope.nowMs();
  }

  private arm(): void {
    this.timer?.cancel();
    this.timer = this.ports.scope.after(this.remainingMs, () => {
      if (this.remainingMs >= 1) return this.arm();
      this.reachedCeiling = this.elapsedMs + 1 >= this.ceilingMs;
      this.expire();
    });
  }

  private end(): void {
    const { onEnd } = this;
    this.cancel();
    onEnd?.();
  }
}
