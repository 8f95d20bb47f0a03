import { type Aggregate, encodeSigners, type Recipe, type Share } from '../../crypto/index.js';
import type { Timer } from '../../runtime/index.js';
import { LIMITS, type Part } from '../frames/index.js';
import { holdMs, SLACK_MS } from '../pacing/index.js';
import type { Route } from '../peers/index.js';
import type { BallotBox } from './ballot-box.js';
import type { AggregationPorts } from './ports.js';
import { ReportTimer, type RoundStart } from './report-timer.js';
import { Reporter } from './reporter.js';

/**
 * The first report and a few larger ones for stragglers, counted afresh when the round really begins. The host's
 * own vote is always reported. Later votes go by second chance.
 */
const MAX_REPORTS = 4;
/** Each of those gathers for this much longer than the one before, so that the few cover a long time. */
const GATHERING_GROWTH = 3;

/** A member's duty in a round that it does not collect: add up what comes, and pass it on. A leaf is one too. */
export class Relay {
  readonly reporter: Reporter;
  private readonly isLeaf: boolean;
  private reportTimer: ReportTimer | undefined;
  private begun = false;
  private waiting = false;
  private reports = 0;
  private reported: readonly Aggregate[] = [];
  private gathering: Timer | undefined;
  private payloadBytes = 0;
  private asked = false;
  private lastCall: Timer | undefined;
  private ended = false;

  constructor(
    private readonly ports: AggregationPorts,
    private readonly box: BallotBox,
    readonly route: Route,
    /** Asked before each check until the round begins, so that rounds made up by a peer cost little. */
    private readonly mayCheckRumour: () => boolean,
  ) {
    this.reporter = new Reporter(this.ports, box, route.tree);
    this.isLeaf = route.tree.heightOf(ports.self) === 0;
  }

  /** The payload or the host says that the round is on. */
  begin(payloadBytes: number): void {
    if (this.begun || this.ended) return;
    this.begun = true;
    this.reports = 0;
    this.payloadBytes = this.reporter.payloadBytes = payloadBytes;
    if (!this.isLeaf) this.awaitReports({ payloadBytes });
    else if (this.box.hasReported(this.ports.self)) this.heard(this.ports.self);
    this.limitWait();
  }

  secondChance(): void {
    this.asked = true;
    this.reporter.secondChance();
    this.limitWait();
  }

  /** Votes come only from below, so that they cannot circle; plain ones only from children, so that sums are disjoint. */
  accepts(sender: number): boolean {
    const { tree } = this.route;
    const { committee, self } = this.ports;
    return committee.isPlain
      ? tree.parentOf(sender) === self
      : !this.isLeaf && tree.depthOf(sender) > tree.depthOf(self);
  }

  /** The box has a new report from `sender`. */
  heard(sender: number): void {
    const { scope, self, neighbours, peers } = this.ports;
    const { tree } = this.route;
    if (this.ended) return;
    if (sender === self) this.reporter.voted();
    if (this.isLeaf) return scope.spawn(this.report());
    if (sender !== self && tree.parentOf(sender) !== self) {
      neighbours.adopt(tree, sender);
      peers.noteFallback('adopt', sender);
    }
    if (!this.reportTimer) return this.awaitReports('rumour');
    if (!this.waiting) {
      this.gathering ??= scope.after(SLACK_MS * GATHERING_GROWTH ** Math.max(0, this.reports - 1), () => {
        this.gathering = undefined;
        scope.spawn(this.report());
      });
    }
    this.reportTimer.answer(sender);
  }

  end(): void {
    this.ended = true;
    this.reportTimer?.cancel();
    this.gathering?.cancel();
    this.lastCall?.cancel();
    this.reporter.end();
  }

  /** Once the collector has asked, slow children must not keep the others' votes and this member's own from it. */
  private limitWait(): void {
    const { schedule, self, scope } = this.ports;
    if (!this.asked || !this.begun || !this.waiting || this.ended) return;
    const waitMs = holdMs(schedule, this.route.tree, self, this.payloadBytes);
    this.lastCall ??= scope.after(waitMs, () => this.reportTimer?.expire());
  }

  private awaitReports(start: RoundStart): void {
    this.reportTimer?.cancel();
    this.waiting = true;
    this.reportTimer = new ReportTimer(this.ports, this.route, start, () => {
      this.waiting = false;
      this.ports.scope.spawn(this.report());
    });
    for (const member of this.box.reporters) this.reportTimer.answer(member);
  }

  private async report(): Promise<void> {
    const { box } = this;
    const { committee, self, fallback, peers } = this.ports;
    const owesOwnVote = box.hasReported(self) && !this.reported[0]?.signers.has(self);
    if ((this.reports >= MAX_REPORTS && !owesOwnVote) || (!this.begun && !this.mayCheckRumour())) return;
    const tallies = box.leading(box.ownDigest);
    const recipe = committee.isPlain ? undefined : this.recipe();
    for (const { pool } of tallies) await pool.settle(recipe);
    const sums = tallies.flatMap(({ digest, pool: { best } }) => (best ? [{ digest, best }] : []));
    if (this.ended || sums.every(({ best }) => this.reported.includes(best))) return;
    this.reported = sums.map(({ best }) => best);

    const parts = sums.map(({ digest, best: { signers, signature } }): Part => ({
      digest,
      signers,
      signature,
    }));
    this.reporter.report(parts);
    if (!this.reportTimer) return;
    if (fallback) {
      const acknowledgement = { ...box.address, parts: parts.map(encodeSigners) };
      peers.send(new Set(sums.flatMap(({ best }) => best.senders)), { acknowledgement });
    }
    if (this.reports++ === 0 && this.begun) this.summarise(parts, this.reportTimer.elapsedMs);
  }

  /** Iniva's record of who added whom: a leaf child counts twice, and the relay once more for each child. */
  private recipe(): Recipe {
    const { self } = this.ports;
    const { tree } = this.route;
    const isChild = (share: Share): boolean => tree.parentOf(share.sender) === self;
    return {
      overlap: false,
      times(share, chosen): number {
        const { sender, signers } = share;
        if (sender === self) return Math.min(1 + chosen.filter(isChild).length, LIMITS.partMultiplicity);
        const isSingle = signers.size === 1 && signers.multiplicityOf(sender) === 1;
        return isSingle && isChild(share) && tree.heightOf(sender) === 0 ? 2 : 1;
      },
    };
  }

  private summarise(parts: readonly Part[], latencyMs: number): void {
    const { events, self } = this.ports;
    const signers = parts[0]?.signers.members ?? [];
    const missing = this.route.tree
      .childrenOf(self)
      .filter((child) => !parts.some((part) => part.signers.has(child)));
    events.emit('round', { round: this.box.round, role: 'relay', latencyMs, signers, late: [], missing });
  }
}
