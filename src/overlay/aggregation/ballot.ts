import { SignerSet } from '../../committee/index.js';
import { claimOf, type Round, voteMessage } from '../../crypto/index.js';
import { type Holding, TawaError } from '../../runtime/index.js';
import { type Header, LIMITS, type Part, type SignedHeader, type SignedOutcome } from '../frames/index.js';
import type { Outcome } from '../pacing/index.js';
import type { Route } from '../peers/index.js';
import type { Aggregation, Goal } from '../types.js';
import { BallotBox } from './ballot-box.js';
import { Collector } from './collector.js';
import type { AggregationPorts } from './ports.js';
import { Relay } from './relay.js';
import { Sharing } from './sharing.js';

/** What a ballot needs to know of its sequence. It can change, since votes may come before the header. */
export interface BallotSequence {
  route(): Route;
  /** Of the payload that travels on that route, if it has one by now. */
  header(): { readonly header: Header; readonly signed: SignedHeader } | undefined;
  release(outcome: Outcome): void;
  /** Throws if the member has voted for another digest in the round, whoever collected. */
  claim(digest: Uint8Array): void;
  /** The round has not begun, and nobody is left who has spoken of it. */
  forget(): void;
}

/** The memory of a ballot without votes, and of a peer's entry in one. */
const BALLOT_BYTES = 6000;
const ENTRY_BYTES = 500;
/** And of an outcome, beside what its sums would take as votes. */
const OUTCOME_BYTES = 2000;

/** The voting in one round at one member, as the collector or as a relay. */
export class Ballot {
  private readonly box: BallotBox;
  private duty: Collector | Relay | undefined;
  /** Whether the leader's payload or the host, not just some peer, says that this round exists. */
  private vouched = false;
  private sharing: Sharing | undefined;
  private sharesWithAll = false;
  /** The duty whose outcomes go to `sharing`. */
  private announcer: Collector | undefined;
  private closed = false;
  /** What each peer that has spoken in this round is charged for it. */
  private charges: Map<number, { bytes: number; holding?: Holding }> | undefined;
  private early: Map<number, readonly Part[]> | undefined;

  constructor(
    private readonly ports: AggregationPorts,
    round: Round,
    /** Set if the hosts name it. Any peer could, so the ballot then only stores frames until its own host has. */
    private readonly namedCollector: number | undefined,
    private readonly sequence: BallotSequence,
    private readonly mayCheckRumour: () => boolean,
  ) {
    this.box = new BallotBox(this.ports, round, namedCollector);
  }

  begin(): void {
    // What a peer sent ahead before it was caught lying would cost a check in every round.
    for (const member of this.vouched ? [] : (this.charges?.keys() ?? []))
      if (this.ports.peers.isBanned(member)) this.forget(member);
    const wasDormant = this.isDormant;
    this.vouched = true;
    this.currentDuty().begin(this.payloadBytes);
    if (wasDormant) this.reroute();
  }

  async vote(digest: Uint8Array, hostSignature: Uint8Array | undefined): Promise<void> {
    const { box } = this;
    const { committee, cryptography, self } = this.ports;
    const vote = { round: box.round, digest, signers: SignerSet.of(self) };
    if (
      hostSignature &&
      !(await cryptography.verify(committee, [claimOf(committee, { ...vote, signature: hostSignature })]))
    ) {
      throw new TawaError('invalid', "The signature is not this member's BLS signature on the digest.");
    }
    this.sequence.claim(digest);
    box.ownDigest = digest;
    this.begin();
    const signature = hostSignature ?? (await cryptography.sign(voteMessage(committee, box.round, digest)));
    if (box.ownVote) return;
    box.ownVote = { digest, signers: vote.signers, signature };
    this.take(self, [box.ownVote]);
  }

  aggregate(): Aggregation {
    return this.collector().aggregation();
  }

  count(goal: Goal): Promise<readonly Part[]> {
    return this.collector().until(goal);
  }

  /** The host wants the outcome: it is sent down the tree from here, or awaited. The round has begun. */
  share(): void {
    const { tree } = this.sequence.route();
    const { self } = this.ports;
    const sharing = this.shared();
    sharing.tell(tree.childrenOf(self));
    if (this.duty instanceof Collector) sharing.tell(this.duty.asked);
    else sharing.expect(tree);
    this.sharesWithAll = this.ports.history.hasShared = true;
  }

  outcomeQueried(member: number): void {
    if (this.vouched) this.shared().queried(member);
  }

  outcomeReceived(sender: number, outcome: SignedOutcome, parts: readonly Part[]): void {
    const { self, scope, history } = this.ports;
    const collector = this.namedCollector ?? this.sequence.route().tree.root;
    this.charge(sender, 0);
    if (this.isDormant || collector === self || !this.shared().wants(sender, parts)) return;
    if (!this.vouched && !this.mayCheckRumour()) return;
    this.charge(sender, OUTCOME_BYTES + this.box.bytesFor(parts));
    if (history.hasShared) this.shared().tell(this.sequence.route().tree.childrenOf(self));
    scope.spawn(this.shared().received(sender, collector, outcome, parts));
  }

  reported(sender: number, parts: readonly Part[]): void {
    const { box } = this;
    const duty = this.isDormant ? undefined : this.currentDuty();
    const isOurs =
      duty !== undefined && (duty instanceof Collector || duty.accepts(sender)) && this.fits(sender, parts);
    // Before the header, the tree is a guess: the votes may yet turn out to be this member's to add.
    const isWanted = isOurs ? box.mayReport(sender) : !this.sequence.header();
    const bytes = isWanted ? box.bytesFor(parts) : 0;
    // In a committee of thousands, the reports of one round could outgrow the whole budget.
    const chargedBytes = this.charges?.get(sender)?.bytes ?? 0;
    const isKept = isWanted && (chargedBytes === 0 || chargedBytes + bytes <= LIMITS.peerBytes);
    this.charge(sender, isKept ? bytes : 0);
    if (isOurs) this.take(sender, isKept ? parts : []);
    else if (isKept) (this.early ??= new Map()).set(sender, parts);
  }

  acknowledged(relay: number, parts: readonly Part[]): void {
    if (this.duty instanceof Relay) this.duty.reporter.acknowledged(relay, parts);
  }

  secondChance(collector: number): void {
    const duty = this.isDormant ? undefined : this.currentDuty();
    this.charge(collector, 0);
    if (duty instanceof Relay) duty.secondChance();
  }

  /** The header has come, and may name another tree than the view's. */
  reroute(): void {
    if (this.duty) this.currentDuty();
    const { early } = this;
    this.early = undefined;
    for (const [sender, parts] of early ?? []) this.reported(sender, parts);
  }

  end(): void {
    this.sharing?.end();
    this.duty?.end();
    this.close();
  }

  private get payloadBytes(): number {
    return this.sequence.header()?.header.payloadBytes ?? 0;
  }

  private get isDormant(): boolean {
    return this.namedCollector !== undefined && !this.vouched;
  }

  /** A faulty member's vote could else be put into every relay's sum, so that no two of them could be added. */
  private fits(sender: number, parts: readonly Part[]): boolean {
    if (!this.ports.committee.isPlain) return true;
    const { tree } = this.sequence.route();
    return parts.every(({ signers }) => signers.members.every((member) => tree.isWithin(member, sender)));
  }

  private collector(): Collector {
    const collector = this.namedCollector ?? this.sequence.route().tree.root;
    if (collector !== this.ports.self)
      throw new TawaError('precondition', `Member ${collector} collects this round, not this member.`);
    this.begin();
    return this.duty as Collector;
  }

  private shared(): Sharing {
    const sharing = (this.sharing ??= new Sharing(this.ports, this.box));
    const { duty } = this;
    if (duty instanceof Collector && duty !== this.announcer) {
      this.announcer = duty;
      // Without an outcome there is nothing to share.
      for (const goal of ['anything', 'quorum'] as const)
        this.ports.scope.spawn(
          duty.until(goal).then(
            (sums) => sharing.announce(sums),
            () => undefined,
          ),
        );
    }
    return sharing;
  }

  /** No further vote can be of use. */
  private close(): void {
    this.closed = true;
    this.box.clear();
    for (const { holding } of this.charges?.values() ?? []) holding?.release();
    this.charges = this.early = undefined;
  }

  /** A peer pays for its votes, and for the round itself until that begins. */
  private charge(member: number, bytes: number): void {
    const { budget, committee } = this.ports;
    if (this.closed || (bytes === 0 && this.vouched)) return;
    const charges = (this.charges ??= new Map());
    const charge = charges.get(member) ?? { bytes: this.vouched ? ENTRY_BYTES : BALLOT_BYTES };
    charges.set(member, charge);
    charge.holding?.release();
    charge.bytes += bytes;
    const evict = (): void => {
      this.forget(member);
      if (charges.size === 0 && !this.vouched) this.sequence.forget();
    };
    // A correct relay passes on votes for rounds that its faulty children have made up.
    charge.holding = budget.hold(
      committee.peerOf(member),
      charge.bytes,
      evict,
      this.vouched ? 'oldest-first' : 'doubtful',
    );
  }

  private forget(member: number): void {
    this.charges?.get(member)?.holding?.release();
    this.charges?.delete(member);
    this.box.forget(member);
    this.early?.delete(member);
  }

  private take(sender: number, parts: readonly Part[]): void {
    const duty = this.currentDuty();
    const gained = this.box.add(sender, this.closed ? [] : parts);
    if (duty instanceof Collector) duty.heard(sender, gained);
    else if (gained.length > 0) duty.heard(sender);
  }

  private currentDuty(): Collector | Relay {
    const { box, sequence, duty } = this;
    const { self } = this.ports;
    const route = sequence.route();
    const collects = route.tree.root === self;
    // A host may be waiting on a collector, which works on any tree that has it as the root.
    if (duty && (duty.route.tree === route.tree || (collects && duty instanceof Collector))) return duty;
    duty?.end();
    const header = (): SignedHeader | undefined => sequence.header()?.signed;
    const next = collects
      ? new Collector(this.ports, box, {
          route,
          header,
          onRelease: (outcome) => sequence.release(outcome),
          onAsked: (member) => this.sharesWithAll && this.sharing?.tell([member]),
          onClosed: () => this.close(),
        })
      : new Relay(this.ports, box, route, this.mayCheckRumour);
    this.duty = next;
    if (this.vouched) next.begin(this.payloadBytes);
    return next;
  }
}
