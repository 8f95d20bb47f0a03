import { type Aggregate, encodeSigners } from '../crypto/index.js';
import type { Timer } from '../runtime/index.js';
import type { BallotBox } from './ballot-box.js';
import { type Context, SLACK_MS } from './context.js';
import { LIMITS } from './limits.js';
import type { Part } from './messages.js';
import type { Route } from './neighbours.js';
import { Reporter } from './reporter.js';
import { RollCall, type RoundStart } from './roll-call.js';
import type { Recipe, Share } from './vote-pool.js';

/**
 * The first report and a few larger ones for stragglers, counted afresh when the round really begins. The host's
 * own vote is always reported. Later votes go by second chance.
 */
const MAX_REPORTS = 4;

/** A member's duty in a round that it does not collect: add up what comes, and pass it on. A leaf is one too. */
export class Relay {
  readonly reporter: Reporter;
  private readonly isLeaf: boolean;
  private rollCall: RollCall | undefined;
  private begun = false;
  private waiting = false;
  private reports = 0;
  private reported: readonly Aggregate[] = [];
  private gathering: Timer | undefined;
  private ended = false;

  constructor(
    private readonly context: Context,
    private readonly box: BallotBox,
    readonly route: Route,
    /** Asked before each check until the round begins, so that rounds made up by a peer cost little. */
    private readonly mayCheckRumour: () => boolean,
  ) {
    this.reporter = new Reporter(context, box.round, route.tree);
    this.isLeaf = route.tree.heightOf(context.self) === 0;
  }

  /** The payload or the host says that the round is on. */
  begin(payloadBytes: number): void {
    if (this.begun || this.ended) return;
    this.begun = true;
    this.reports = 0;
    if (!this.isLeaf) this.callRoll({ payloadBytes });
    else if (this.box.hasReported(this.context.self)) this.heard(this.context.self);
  }

  /** Votes come only from below, so that they cannot circle. */
  accepts(sender: number): boolean {
    const { tree } = this.route;
    return !this.isLeaf && tree.depthOf(sender) > tree.depthOf(this.context.self);
  }

  /** The box has a new report from `sender`. */
  heard(sender: number): void {
    const { context } = this;
    const { tree } = this.route;
    if (this.ended) return;
    if (this.isLeaf) return context.spawn(this.report());
    if (sender !== context.self && tree.parentOf(sender) !== context.self) {
      context.neighbours.adopt(tree, sender);
      context.noteFallback('adopt', sender);
    }
    if (!this.rollCall) return this.callRoll('rumour');
    if (!this.waiting) {
      this.gathering ??= context.after(SLACK_MS, () => {
        this.gathering = undefined;
        context.spawn(this.report());
      });
    }
    this.rollCall.answer(sender);
  }

  end(): void {
    this.ended = true;
    this.rollCall?.cancel();
    this.gathering?.cancel();
    this.reporter.end();
  }

  private callRoll(start: RoundStart): void {
    this.rollCall?.cancel();
    this.waiting = true;
    this.rollCall = new RollCall(this.context, this.route, start, () => {
      this.waiting = false;
      this.context.spawn(this.report());
    });
    for (const member of this.box.reporters) this.rollCall.answer(member);
  }

  private async report(): Promise<void> {
    const { box, context } = this;
    const owesOwnVote = box.hasReported(context.self) && !this.reported[0]?.signers.has(context.self);
    if ((this.reports >= MAX_REPORTS && !owesOwnVote) || (!this.begun && !this.mayCheckRumour())) return;
    const tallies = box.leading(box.ownDigest);
    const recipe = this.recipe();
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
    if (!this.rollCall) return;
    if (context.fallback) {
      const acknowledgement = { ...box.round, parts: parts.map(encodeSigners) };
      context.send(new Set(sums.flatMap(({ best }) => best.senders)), { acknowledgement });
    }
    if (this.reports++ === 0 && this.begun) this.summarise(parts, this.rollCall.elapsedMs);
  }

  /** Iniva's record of who added whom: a leaf child counts twice, and the relay once more for each child. */
  private recipe(): Recipe {
    const { self } = this.context;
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
    const { events, self } = this.context;
    const signers = parts[0]?.signers.members ?? [];
    const missing = this.route.tree
      .childrenOf(self)
      .filter((child) => !parts.some((part) => part.signers.has(child)));
    events.emit('round', { round: this.box.round, role: 'relay', latencyMs, signers, late: [], missing });
  }
}
