import { encodeSigners } from '../crypto/index.js';
import type { Timer } from '../runtime/index.js';
import type { BallotBox } from './ballot-box.js';
import { type Context, SLACK_MS } from './context.js';
import { LIMITS } from './limits.js';
import type { Part } from './messages.js';
import type { Route } from './neighbours.js';
import { Reporter } from './reporter.js';
import { RollCall } from './roll-call.js';
import type { Recipe, Share } from './vote-pool.js';

/** The first report, and a few larger ones for stragglers. Later votes go by second chance. */
const MAX_REPORTS = 5;

/** A member's duty in a round that it does not collect: add up what comes, and pass it on. A leaf is one too. */
export class Relay {
  readonly reporter: Reporter;
  private readonly rollCall: RollCall | undefined;
  private waiting: boolean;
  private reports = 0;
  private reportedVotes = 0;
  private gathering: Timer | undefined;
  private ended = false;

  constructor(
    private readonly context: Context,
    private readonly box: BallotBox,
    readonly route: Route,
    payloadBytes: number,
    /** Asked before each check, so that rounds made up by a peer cost little. */
    private readonly mayCheck: () => boolean,
  ) {
    this.reporter = new Reporter(context, box.round, route.tree);
    this.waiting = route.tree.heightOf(context.self) > 0;
    if (!this.waiting) return;
    this.rollCall = new RollCall(context, route, payloadBytes, () => {
      this.waiting = false;
      context.spawn(this.report());
    });
  }

  /** Votes come only from below, so that they cannot circle. */
  accepts(sender: number): boolean {
    const { tree } = this.route;
    return this.rollCall !== undefined && tree.depthOf(sender) > tree.depthOf(this.context.self);
  }

  /** The box has a new report from `sender`. */
  heard(sender: number): void {
    const { context } = this;
    const { tree } = this.route;
    if (!this.rollCall) return context.spawn(this.report());
    if (sender !== context.self && tree.parentOf(sender) !== context.self) {
      context.neighbours.adopt(tree, sender);
      context.noteFallback('adopt', sender);
    }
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

  private async report(): Promise<void> {
    if (this.reports >= MAX_REPORTS || !this.mayCheck()) return;
    const tallies = this.box.leading();
    const recipe = this.recipe();
    for (const { pool } of tallies) await pool.settle(recipe);
    const sums = tallies.flatMap(({ digest, pool: { best } }) => (best ? [{ digest, ...best }] : []));
    const votes = sums.reduce((count, sum) => count + sum.signers.size, 0);
    if (this.ended || votes <= this.reportedVotes) return;
    this.reportedVotes = votes;

    const parts = sums.map(({ digest, signers, signature }): Part => ({ digest, signers, signature }));
    this.reporter.report(parts);
    if (!this.rollCall) return;
    if (this.context.fallback) {
      const acknowledgement = { ...this.box.round, parts: parts.map(encodeSigners) };
      this.context.send(new Set(sums.flatMap((sum) => sum.senders)), { acknowledgement });
    }
    if (this.reports++ === 0) this.summarise(parts, this.rollCall.elapsedMs);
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
