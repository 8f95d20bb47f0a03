import { shuffled, type Timer } from '../../runtime/index.js';
import type { Tree } from '../../topology/index.js';
import { holdMs, SLACK_MS, UNMEASURED_HOP_MS } from '../pacing/index.js';
import { cousinsOf } from '../peers/index.js';
import type { DisseminationPorts } from './ports.js';
import type { Reassembly } from './reassembly.js';
import type { Suppliers } from './suppliers.js';

const MAX_ATTEMPTS = 12;
/** The origin is asked only this rarely, so that fallback does not load the root. */
const ORIGIN_EVERY = 4;

/**
 * Asks peers, one at a time, for the pieces of a payload that has stopped coming. Each piece puts the next request
 * off, but only so far once the collector has asked, or a peer could let them trickle for ever.
 */
export class Fetcher {
  private readonly startMs: number;
  /** Undefined until a second chance names some, or none. */
  private holders: number[] | undefined;
  private lastPieceMs: number | undefined;
  private request: { readonly member: number; readonly atMs: number } | undefined;
  private tried: Set<number> | undefined;
  private attempts = 0;
  private latestFetchMs = Infinity;
  private timer: Timer | undefined;

  constructor(
    private readonly ports: DisseminationPorts,
    private readonly reassembly: Reassembly,
    private readonly tree: Tree,
    private readonly suppliers: Suppliers,
  ) {
    this.startMs = ports.scope.nowMs();
  }

  get hasFetched(): boolean {
    return this.attempts > 0;
  }

  /** A piece has come, and more are needed. */
  progressed(): void {
    this.lastPieceMs = this.ports.scope.nowMs();
    if (!this.timer) this.wait(this.stallMs);
  }

  /** The collector misses this member's vote. The tree gets a moment, or a false alarm could expose that vote. */
  hurry(holders: readonly number[], parentSuspected: boolean): void {
    const { committee, self, neighbours, scope } = this.ports;
    const { acknowledgementDelay } = neighbours;
    const wasAsked = this.holders !== undefined;
    this.holders = holders.filter((member) => member < committee.size && member !== self);
    // The peers have had their turn, and the origin is the one that is sure to hold it.
    if (wasAsked && this.hasFetched) return this.fetch(true);
    if (wasAsked) return;
    this.latestFetchMs = scope.nowMs() + this.holdMs;
    const graceMs = parentSuspected ? 0 : (acknowledgementDelay.times(1) ?? UNMEASURED_HOP_MS / 2) / 2;
    this.wait(this.hasFetched ? this.retryMs : Math.min(graceMs, this.holdMs / 2));
  }

  end(supplier?: number): void {
    const nowMs = this.ports.scope.nowMs();
    this.timer?.cancel();
    if (supplier === undefined) return;
    if (supplier === this.request?.member) this.suppliers.fetchDelay.add(nowMs - this.request.atMs);
    else if (!this.hasFetched && this.lastPieceMs !== undefined)
      this.suppliers.reassemblyDelay.add(nowMs - this.startMs);
  }

  private get stallMs(): number {
    return (this.suppliers.reassemblyDelay.times(2) ?? UNMEASURED_HOP_MS) + 4 * SLACK_MS;
  }

  private get isPlanned(): boolean {
    return this.ports.schedule.predictWaitMs(this.tree, this.tree.root, 0) > 0;
  }

  private get holdMs(): number {
    const { tree, reassembly } = this;
    const { self, schedule } = this.ports;
    const parent = tree.parentOf(self) ?? tree.root;
    return holdMs(schedule, tree, parent, reassembly.header.payloadBytes);
  }

  /** Faulty holders can raise the measured time, so it counts only up to what the topology predicts, or a hop's. */
  private get retryMs(): number {
    const usualMs =
      this.suppliers.fetchDelay.times(2) ?? this.ports.neighbours.acknowledgementDelay.times(2) ?? Infinity;
    const boundedMs = Math.min(usualMs, this.isPlanned ? this.holdMs : UNMEASURED_HOP_MS);
    return (boundedMs + 2 * SLACK_MS) * 2 ** Math.floor(this.attempts / ORIGIN_EVERY);
  }

  private wait(delayMs: number): void {
    const { scope } = this.ports;
    this.timer?.cancel();
    this.timer = scope.after(Math.min(delayMs, this.latestFetchMs - scope.nowMs()), () => {
      const quietMs = scope.nowMs() - (this.lastPieceMs ?? -Infinity);
      if (quietMs + 1 < this.stallMs && scope.nowMs() + 1 < this.latestFetchMs)
        this.wait(this.stallMs - quietMs);
      else this.fetch();
    });
  }

  private fetch(fromOrigin = false): void {
    const { reassembly } = this;
    const { fallback, self, scope, committee, peers } = this.ports;
    if (reassembly.state !== 'gathering' || !fallback || ++this.attempts > MAX_ATTEMPTS) return;
    const { view, sequence, origin } = reassembly.header;
    const anyOther = (self + 1 + scope.random.below(committee.size - 1)) % committee.size;
    // If the collector knows of no holder, the origin is probably the only one.
    const isOriginsTurn =
      fromOrigin || this.attempts % ORIGIN_EVERY === 0 || (this.attempts === 1 && this.holders?.length === 0);
    const tried = (this.tried ??= new Set());
    if (this.request && !fromOrigin && (this.lastPieceMs ?? -Infinity) < this.request.atMs)
      this.suppliers.failed(this.request.member, scope.nowMs());
    const cousins = shuffled(cousinsOf(this.tree, self), scope.random);
    const untried = [...(this.holders ?? []), ...cousins].filter((member) => !tried.has(member));
    const member = isOriginsTurn ? origin : (this.suppliers.pick(untried) ?? anyOther);
    tried.add(member);
    this.request = { member, atMs: scope.nowMs() };
    peers.send([member], { fetch: { view, sequence, indices: reassembly.missing() } });
    peers.noteFallback('fetch', member);
    if (this.holders) this.latestFetchMs = scope.nowMs() + this.retryMs + this.holdMs;
    this.wait(this.retryMs);
  }
}
