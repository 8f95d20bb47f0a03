import type { Certificate } from '../../crypto/index.js';
import { deferred, present, TawaError, type Timer } from '../../runtime/index.js';
import { LIMITS, type Part, type SignedHeader, voteEvidence } from '../frames/index.js';
import { MIN_CLOSING_WAIT_MS, type Outcome, UNMEASURED_HOP_MS } from '../pacing/index.js';
import { helpersOf, type Route } from '../peers/index.js';
import type { Aggregation, Goal } from '../types.js';
import type { BallotBox, Tally } from './ballot-box.js';
import { Counter } from './counter.js';
import { Grace } from './grace.js';
import type { AggregationPorts } from './ports.js';
import { ReportTimer } from './report-timer.js';
import { MAX_SECOND_CHANCES } from './reporter.js';

export interface CollectorInit {
  readonly route: Route;
  /** The round's header, if it has one by now. */
  readonly header: () => SignedHeader | undefined;
  /** The round no longer holds a place in the pipeline. */
  readonly onRelease: (outcome: Outcome) => void;
  /** The tree has not brought this member's vote. */
  readonly onAsked: (member: number) => void;
  /** The closing certificate is out. */
  readonly onClosed: () => void;
}

/** The root's duty in a round: a certificate at the first quorum, second chances, and the closing certificate. */
export class Collector {
  readonly route: Route;
  readonly asked = new Set<number>();
  private readonly counter: Counter;
  private readonly quorum = deferred<Certificate>();
  private readonly closing = deferred<Certificate>();
  /** Those whose answer to a second chance added nothing. */
  private readonly unready = new Set<number>();
  private readonly counting = new Set<Tally>();
  private reportTimer: ReportTimer | undefined;
  private grace: Grace | undefined;
  private winner: { readonly tally: Tally; readonly latencyMs: number } | undefined;
  private timer: Timer | undefined;
  private wanted = false;
  private closed = false;

  constructor(
    private readonly ports: AggregationPorts,
    private readonly box: BallotBox,
    private readonly init: CollectorInit,
  ) {
    this.route = init.route;
    this.counter = new Counter(ports.committee, box, (tally) => this.count(tally));
  }

  /** Starts the checks and the clock for second chances. A round that only a peer has spoken of never gets here. */
  begin(payloadBytes: number): void {
    if (this.reportTimer || this.closed) return;
    const { scope, schedule, self } = this.ports;
    this.grace = new Grace(this.ports, schedule.predictWaitMs(this.route.tree, self, payloadBytes), () =>
      this.recount(this.box.leading()),
    );
    this.reportTimer = new ReportTimer(this.ports, this.route, { payloadBytes }, () =>
      scope.spawn(this.chase(1)),
    );
    this.recount(this.box.leading());
    for (const member of this.box.reporters) this.reportTimer.answer(member);
  }

  aggregation(): Aggregation {
    this.wanted = true;
    return { quorum: this.quorum.promise, closing: this.closing.promise };
  }

  /** The round has begun. */
  until(goal: Goal): Promise<readonly Part[]> {
    const sums = this.counter.until(goal);
    this.wanted = true;
    this.recount([]);
    return sums;
  }

  /** The box has a new report from `sender`, which added to these tallies. */
  heard(sender: number, tallies: readonly Tally[]): void {
    if (tallies.length === 0 && this.asked.has(sender)) this.unready.add(sender);
    this.recount(tallies);
    this.reportTimer?.answer(sender);
  }

  /** Checks a tally only when it could be the quorum, or complete. */
  private recount(tallies: readonly Tally[]): void {
    for (const tally of tallies) {
      this.noteClaims(tally);
      if (!this.counting.has(tally) && this.isDue(tally)) this.ports.scope.spawn(this.countWhileDue(tally));
    }
    if (this.counter.isWaiting) this.ports.scope.spawn(this.counter.recount());
  }

  /** Closes with what there is. */
  end(): void {
    if (this.closed) return;
    this.closed = true;
    this.ports.history.closing.delete(this);
    this.timer?.cancel();
    this.grace?.stop();
    this.reportTimer?.cancel();
    const { view, sequence, phase } = this.box.round;
    const endedWithout = (what: string): TawaError =>
      new TawaError('expired', `View ${view}, sequence ${sequence}, phase ${phase} ended without ${what}.`);
    this.counter.end(this.box.sums(this.winner?.tally.digest), () => endedWithout('enough votes'));
    if (this.winner) return this.close(this.winner.tally, this.winner.latencyMs);
    const error = endedWithout('a quorum');
    this.quorum.reject(error);
    this.closing.reject(error);
    this.init.onRelease('failed');
  }

  private noteClaims({ pool: { claimed } }: Tally): void {
    const { committee } = this.ports;
    if (!this.reportTimer || this.closed) return;
    if (claimed.size === committee.size) this.grace?.complete(this.reportTimer.elapsedMs);
    else if (!this.winner && committee.isQuorum(claimed)) this.grace?.start(this.reportTimer.elapsedMs);
  }

  private isDue({ pool }: Tally): boolean {
    const { committee } = this.ports;
    if (!this.reportTimer || this.closed || !pool.changed || this.grace?.isRunning) return false;
    return this.winner ? pool.claimed.size === committee.size : committee.isQuorum(pool.claimed);
  }

  private async countWhileDue(tally: Tally): Promise<void> {
    this.counting.add(tally);
    while (this.isDue(tally)) await this.count(tally);
    this.counting.delete(tally);
  }

  private async count(tally: Tally): Promise<void> {
    const { committee, fallback, history, scope } = this.ports;
    const startMs = scope.nowMs();
    await tally.pool.settle();
    const { best } = tally.pool;
    if (!best || this.closed) return;
    if (!this.winner && committee.isQuorum(best.signers.members)) {
      const reportTimer = present(this.reportTimer);
      this.winner = { tally, latencyMs: reportTimer.elapsedMs };
      reportTimer.noteQuorum();
      history.checkDelay.add(scope.nowMs() - startMs);
      history.quorumDelay.add(reportTimer.elapsedMs);
      this.quorum.resolve(this.certificate(tally));
      this.init.onRelease('certified');
      this.joinClosing();
    }
    if (this.winner && this.counter.isWaiting) this.counter.answer(this.box.sums());
    if (this.winner?.tally === tally && (best.signers.size === committee.size || !fallback)) this.end();
  }

  /** Or a member that withholds its vote could keep a fast committee's closing certificates until they are of no use. */
  private joinClosing(): void {
    const { closing } = this.ports.history;
    const [oldest] = closing.add(this);
    if (closing.size > LIMITS.closingRounds) oldest?.end();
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
    const { fallback, history, scope } = this.ports;
    const favourite = await this.checkedFavourite();
    if (this.closed) return;
    const voters = favourite?.pool.best?.signers.members ?? [];
    const reportTimer = present(this.reportTimer);
    if (attempt > 1 && this.winner) {
      // One that has answered without a vote is alive, and may be kept from the payload by faulty holders.
      const isWorthAsking = attempt === 2 && this.absent(voters).some((member) => this.unready.has(member));
      if (!isWorthAsking) return this.end();
    } else if (attempt > 1) {
      reportTimer.noteNoQuorum();
      this.init.onRelease('failed');
    }
    if (attempt === 1 && reportTimer.hasHeardRelays) this.init.onRelease('answered');
    if (attempt > MAX_SECOND_CHANCES) return;
    if (fallback) this.askMissing(voters, attempt);
    // Time to fetch the payload, try a relay, wait for its acknowledgement and answer. Faulty relays can cut the wait
    // for reports short by answering at once, but not the time to a quorum.
    const quorumMs = this.winner?.latencyMs ?? history.quorumDelay.times(1) ?? UNMEASURED_HOP_MS;
    const waitMs = Math.max(MIN_CLOSING_WAIT_MS, 3 * reportTimer.patienceMs, quorumMs);
    this.timer = scope.after(waitMs * (this.winner ? 1 : 2 ** (attempt - 1)), () =>
      scope.spawn(this.chase(attempt + 1)),
    );
  }

  private askMissing(voters: readonly number[], attempt: number): void {
    const { box } = this;
    const { self, scope, peers } = this.ports;
    const header = this.init.header();
    // Only the voters are named as holders, the member's own helpers first, so that fetches spread out and spare the root.
    const voted = new Set(voters);
    const others = voters.filter((member) => member !== self);
    const leaves = others.filter((member) => this.route.tree.heightOf(member) === 0);
    const candidates = header ? (leaves.length > 0 ? leaves : others) : [];
    for (const member of this.absent(voters)) {
      // If nobody wants a certificate, it is enough that the member has the payload.
      if (member === self || (attempt > 2 && !this.wanted && box.hasReported(member))) continue;
      const helpers = header ? helpersOf(this.route.tree, member).filter((leaf) => voted.has(leaf)) : [];
      const drawn = Array.from({ length: Math.min(LIMITS.holders, candidates.length) }, () =>
        present(candidates[scope.random.below(candidates.length)]),
      );
      const holders = [...new Set([...helpers, ...drawn])].slice(0, LIMITS.holders);
      peers.send([member], { secondChance: { ...box.address, header, holders } });
      peers.noteFallback('second-chance', member);
      this.asked.add(member);
      this.init.onAsked(member);
    }
  }

  private close(tally: Tally, latencyMs: number): void {
    const certificate = this.certificate(tally);
    const signers = certificate.signers.members;
    const late = [...this.asked].filter((member) => certificate.signers.has(member));
    this.closing.resolve(certificate);
    const missing = this.absent(signers);
    this.ports.events.emit('round', {
      round: this.box.round,
      role: 'collector',
      latencyMs,
      signers,
      late,
      missing,
    });
    if (this.ports.committee.settings.signing === 'tawa')
      this.ports.scope.spawn(this.findDoubleVotes(tally, certificate));
    this.init.onClosed();
  }

  private async findDoubleVotes(winner: Tally, certificate: Certificate): Promise<void> {
    for (const rival of this.box.leading()) {
      if (rival === winner || ![...rival.pool.claimed].some((member) => certificate.signers.has(member)))
        continue;
      await rival.pool.settle();
      if (rival.pool.best) this.ports.peers.accuse(voteEvidence(certificate, this.certificate(rival)));
    }
  }

  private absent(voters: readonly number[]): number[] {
    const { size } = this.ports.committee;
    if (voters.length === size) return [];
    const voted = new Set(voters);
    return Array.from({ length: size }, (_, member) => member).filter((member) => !voted.has(member));
  }

  private certificate({ digest, pool }: Tally): Certificate {
    const { signers, signature } = present(pool.best);
    return { round: this.box.round, digest, signers, signature };
  }
}
