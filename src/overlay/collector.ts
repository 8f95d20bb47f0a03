import type { Certificate } from '../crypto/index.js';
import { deferred, present, TawaError, type Timer } from '../runtime/index.js';
import type { BallotBox, Tally } from './ballot-box.js';
import type { Context } from './context.js';
import { voteEvidence } from './evidence.js';
import { LIMITS } from './limits.js';
import type { SignedHeader } from './messages.js';
import type { Route } from './neighbours.js';
import { RollCall } from './roll-call.js';
import type { Aggregation } from './types.js';

/** Without a quorum the missing are asked again, each time after twice as long. */
const MAX_SECOND_CHANCES = 5;

/** A closing certificate is in no hurry, and a member that is paused for this long is still correct. */
const MIN_CLOSING_WAIT_MS = 500;

export interface CollectorInit {
  readonly route: Route;

  /** The round's header, if it has one by now. */
  readonly header: () => SignedHeader | undefined;
  /** The round no longer holds a place in the pipeline. */
  readonly onRelease: (certified: boolean) => void;
}

/** The root's duty in a round: a certificate at the first quorum, second chances, and the closing certificate. */
export class Collector {
  readonly route: Route;
  private readonly quorum = deferred<Certificate>();
  private readonly closing = deferred<Certificate>();
  private readonly asked = new Set<number>();
  private readonly counting = new Set<Tally>();
  private rollCall: RollCall | undefined;
  private winner: { readonly tally: Tally; readonly latencyMs: number } | undefined;
  private timer: Timer | undefined;
  private wanted = false;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly box: BallotBox,
    private readonly init: CollectorInit,
  ) {
    this.route = init.route;
  }

  /** Starts the checks and the clock for second chances. A round that only a peer has spoken of never gets here. */
  begin(payloadBytes: number): void {
    if (this.rollCall || this.closed) return;
    const { context } = this;
    this.rollCall = new RollCall(context, this.route, { payloadBytes }, () => context.spawn(this.chase(1)));
    this.recount(this.box.leading());
    for (const member of this.box.reporters) this.rollCall.answer(member);
  }

  aggregation(): Aggregation {
    this.wanted = true;
    return { quorum: this.quorum.promise, closing: this.closing.promise };
  }

  /** The box has a new report from `sender`, which added to these tallies. */
  heard(sender: number, tallies: readonly Tally[]): void {
    this.recount(tallies);
    this.rollCall?.answer(sender);
  }

  /** Checks a tally only when it could be the quorum, or complete. */
  private recount(tallies: readonly Tally[]): void {
    for (const tally of tallies) {
      if (!this.counting.has(tally) && this.isDue(tally)) this.context.spawn(this.countWhileDue(tally));
    }
  }

  /** Closes with what there is. */
  end(): void {
    if (this.closed) return;
    this.closed = true;
    this.timer?.cancel();
    this.rollCall?.cancel();
    if (this.winner) return this.close(this.winner.tally, this.winner.latencyMs);
    const { view, sequence, phase } = this.box.round;
    const error = new TawaError(
      'expired',
      `View ${view}, sequence ${sequence}, phase ${phase} ended without a quorum.`,
    );
    this.quorum.reject(error);
    this.closing.reject(error);
    this.init.onRelease(false);
  }

  private isDue({ pool }: Tally): boolean {
    const { committee } = this.context;
    if (!this.rollCall || this.closed || !pool.changed) return false;
    return this.winner ? pool.claimed.size === committee.size : committee.isQuorum(pool.claimed);
  }

  private async countWhileDue(tally: Tally): Promise<void> {
    this.counting.add(tally);
    while (this.isDue(tally)) await this.count(tally);
    this.counting.delete(tally);
  }

  private async count(tally: Tally): Promise<void> {
    const { committee, fallback } = this.context;
    await tally.pool.settle();
    const { best } = tally.pool;
    if (!best || this.closed) return;
    if (!this.winner && committee.isQuorum(best.signers.members)) {
      this.winner = { tally, latencyMs: this.rollCall?.elapsedMs ?? 0 };
      this.quorum.resolve(this.certificate(tally));
      this.init.onRelease(true);
    }
    if (this.winner?.tally === tally && (best.signers.size === committee.size || !fallback)) this.end();
  }

  /** Checks the heaviest tally. A liar's claim may look heaviest until it has been checked. */
  private async checkedFavourite(): Promise<Tally | undefined> {
    for (let checked: Tally | undefined; ;) {
      const favourite = this.winner?.tally ?? this.box.leading()[0];
      if (!favourite || favourite === checked) return favourite;
      await this.count((checked = favourite));
    }
  }

  private async chase(attempt: number): Promise<void> {
    const { context } = this;
    const favourite = await this.checkedFavourite();
    if (this.closed) return;
    if (attempt > 1) {
      if (this.winner) return this.end();
      this.init.onRelease(false);
    }
    if (attempt > MAX_SECOND_CHANCES) return;
    if (context.fallback) this.askMissing(favourite?.pool.best?.signers.members ?? [], attempt);
    // Time to fetch the payload, try a relay, wait for its acknowledgement and answer.
    const waitMs = Math.max(MIN_CLOSING_WAIT_MS, 3 * present(this.rollCall).patienceMs) * 2 ** (attempt - 1);
    this.timer = context.after(waitMs, () => context.spawn(this.chase(attempt + 1)));
  }

  private askMissing(voters: readonly number[], attempt: number): void {
    const { context, box } = this;
    const header = this.init.header();
    // Only the voters are named as holders, in turn, so that fetches spread out and spare the root.
    const others = voters.filter((member) => member !== context.self);
    const leaves = others.filter((member) => this.route.tree.heightOf(member) === 0);
    const candidates = header ? (leaves.length > 0 ? leaves : others) : [];
    for (const member of this.absent(voters)) {
      // If nobody wants a certificate, it is enough that the member has the payload.
      if (member === context.self || (attempt > 1 && !this.wanted && box.hasReported(member))) continue;
      const holders = Array.from({ length: Math.min(LIMITS.holders, candidates.length) }, () =>
        present(candidates[context.runtime.random.below(candidates.length)]),
      );
      context.send([member], { secondChance: { ...box.round, header, holders } });
      context.noteFallback('second-chance', member);
      this.asked.add(member);
    }
  }

  private close(tally: Tally, latencyMs: number): void {
    const certificate = this.certificate(tally);
    const signers = certificate.signers.members;
    const late = [...this.asked].filter((member) => certificate.signers.has(member));
    this.closing.resolve(certificate);
    const missing = this.absent(signers);
    this.context.events.emit('round', {
      round: this.box.round,
      role: 'collector',
      latencyMs,
      signers,
      late,
      missing,
    });
    if (this.context.committee.settings.signing === 'tawa')
      this.context.spawn(this.findDoubleVotes(tally, certificate));
  }

  private async findDoubleVotes(winner: Tally, certificate: Certificate): Promise<void> {
    for (const rival of this.box.leading()) {
      if (rival === winner || ![...rival.pool.claimed].some((member) => certificate.signers.has(member)))
        continue;
      await rival.pool.settle();
      if (rival.pool.best) this.context.accuse(voteEvidence(certificate, this.certificate(rival)));
    }
  }

  private absent(voters: readonly number[]): number[] {
    const { size } = this.context.committee;
    if (voters.length === size) return [];
    const voted = new Set(voters);
    return Array.from({ length: size }, (_, member) => member).filter((member) => !voted.has(member));
  }

  private certificate({ digest, pool }: Tally): Certificate {
    const { signers, signature } = present(pool.best);
    return { round: this.box.round, digest, signers, signature };
  }
}
