import type { Encoding } from '../../crypto/index.js';
import {
  equalBytes,
  type Listeners,
  NO_BYTES,
  present,
  TawaError,
  type Timer,
  type TokenBuckets,
} from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { type AggregationPorts, Ballot, type BallotSequence } from '../aggregation/index.js';
import {
  type DisseminationPorts,
  type Feeding,
  Fetcher,
  Reassembly,
  recipientsOf,
} from '../dissemination/index.js';
import {
  type Address,
  type Header,
  isStriped,
  LIMITS,
  type MerkleTree,
  type Piece,
  type Position,
  type SignedHeader,
} from '../frames/index.js';
import { holdFor, holdMs, type Outcome, UNMEASURED_HOP_MS } from '../pacing/index.js';
import { helpersOf, type MemberPorts, type Neighbours, type Route } from '../peers/index.js';
import type { OverlayEvents } from '../types.js';

export interface SequencePorts extends MemberPorts {
  readonly dissemination: DisseminationPorts;
  readonly aggregation: AggregationPorts;
  readonly neighbours: Neighbours;
  readonly events: Listeners<OverlayEvents>;
  readonly feeding: Feeding;
  /** The checks that each member may cause in rounds that only it has spoken of. */
  readonly rumourChecks: TokenBuckets<number>;
}

type Slot = Pick<Address, 'phase' | 'collector'>;

/** One sequence of a view at one member: at most one payload, and a ballot for each phase and collector. */
export class Sequence {
  /** When it was first spoken of, or really started. */
  openedAtMs: number;
  reassembly: Reassembly | undefined;
  /** Set at the leader, to free the sequence's place in the pipeline. */
  onRelease: ((outcome: Outcome) => void) | undefined;
  private readonly ballots = new Map<number, Ballot>();
  /** By phase, what the host has voted for. */
  private readonly digests: (Uint8Array | undefined)[] = [];
  private reminder: Timer | undefined;
  private knownRoute: Route | undefined;
  private fetcher: Fetcher | undefined;
  private supplier: number | undefined;
  private wholeAtMs: number | undefined;
  private parentSupplied = false;
  private ended = false;

  constructor(
    private readonly ports: SequencePorts,
    readonly position: Position,
    private readonly viewPlan: ViewPlan,
    /** Nobody is left who has spoken of it. */
    private readonly onForgotten: () => void,
  ) {
    this.openedAtMs = ports.scope.nowMs();
  }

  /** The header's tree, or the view's until a header comes. */
  get route(): Route {
    return (this.knownRoute ??= { plan: this.viewPlan, tree: this.ports.schedule.treeFor(this.viewPlan) });
  }

  get payloadBytes(): number {
    return this.reassembly?.header.payloadBytes ?? 0;
  }

  get signedHeader(): SignedHeader | undefined {
    return this.reassembly?.signed;
  }

  release(outcome: Outcome): void {
    this.onRelease?.(outcome);
    if (outcome !== 'answered') this.onRelease = undefined;
  }

  /** @param opener Who spoke of the round, if it is new here. */
  ballot(slot: Slot, opener: number): Ballot {
    const { committee, aggregation, rumourChecks } = this.ports;
    const known = this.existingBallot(slot);
    if (known) return known;
    const round = { epoch: committee.epoch, ...this.position, phase: slot.phase };
    const { phase, collector } = slot;
    const ballot = new Ballot(aggregation, round, collector, this.portsFor({ phase, collector }), () =>
      rumourChecks.take(opener),
    );
    this.ballots.set(this.keyOf(slot), ballot);
    return ballot;
  }

  existingBallot(slot: Slot): Ballot | undefined {
    return this.ballots.get(this.keyOf(slot));
  }

  /** Takes the checked header. Returns false if its pieces fit no tree. */
  setHeader(header: Header, signed: SignedHeader): boolean {
    const { schedule, self, feeding, dissemination } = this.ports;
    const tree = schedule.treeFor(header.plan);
    const children = recipientsOf(schedule, header, tree, self);
    if (!children) return false;
    const orphans = isStriped(header) ? [] : feeding.nextRecipients(tree);
    const feedOrphans = (index: number): void => {
      for (const orphan of orphans) feeding.serve(orphan, tree, present(this.reassembly), [index]);
    };
    this.knownRoute = { plan: header.plan, tree };
    const onWhole = (payload: Uint8Array): void => this.deliver(header, payload);
    this.reassembly = new Reassembly(dissemination, header, signed, children, onWhole, feedOrphans);
    this.fetcher = new Fetcher(dissemination, this.reassembly, tree, feeding.suppliers);
    for (const [key, ballot] of this.ballots) if (key < LIMITS.phases) ballot.reroute();
    return true;
  }

  /** At the origin. */
  spread(encoding: Encoding, merkle: MerkleTree): void {
    this.reassembly?.fill(encoding, merkle);
    if (this.reassembly?.header.unvoted) this.remindLater();
  }

  addPiece(sender: number, piece: Piece, frame: Uint8Array): void {
    const { reassembly } = this;
    const { self, feeding, peers } = this.ports;
    if (!reassembly) return;
    const isFromTree =
      sender === this.route.tree.parentOf(self) ||
      (sender === reassembly.header.origin && !this.fetcher?.hasFetched);
    if (isFromTree && !this.isLate) {
      this.parentSupplied = true;
      feeding.parentSupplied();
    }
    if (reassembly.state === 'gathering') this.supplier = sender;
    const outcome = reassembly.add(piece, frame);
    if (outcome === 'new') feeding.suppliers.answered(sender);
    if (outcome === 'invalid') peers.ban(sender, 'piece');
    if (outcome !== 'known' && reassembly.state === 'gathering') this.fetcher?.progressed();
  }

  secondChance(slot: Slot, collector: number, holders: readonly number[]): void {
    const { neighbours, self } = this.ports;
    if (slot.collector !== undefined) return this.existingBallot(slot)?.secondChance(collector);
    const parent = this.route.tree.parentOf(self);
    if (this.reassembly?.state === 'gathering')
      this.fetcher?.hurry(holders, parent !== undefined && neighbours.suspects(parent));
    if (!this.reassembly?.header.unvoted || this.existingBallot(slot))
      this.ballot(slot, collector).secondChance(collector);
  }

  end(): void {
    this.ended = true;
    this.fetcher?.end();
    this.reminder?.cancel();
    for (const ballot of this.ballots.values()) ballot.end();
    this.release('failed');
  }

  /** No missing vote will show whom the tree has failed, so everyone gets the header once. */
  private remindLater(): void {
    const { scope, schedule, peers, aggregation } = this.ports;
    const { tree } = this.route;
    const predictedMs = schedule.predictWaitMs(tree, tree.root, this.payloadBytes);
    const waitMs =
      aggregation.uplink.sendingMs + (predictedMs > 0 ? holdFor(predictedMs) : UNMEASURED_HOP_MS);
    this.reminder = scope.after(waitMs, () => {
      for (const member of tree.levels.flat()) {
        const secondChance = {
          ...this.position,
          phase: 0,
          header: this.signedHeader,
          holders: helpersOf(tree, member),
        };
        peers.send([member], { secondChance });
      }
      // Those that have to fetch it need its sequence open for a while yet.
      this.reminder = scope.after(waitMs, () => this.release('failed'));
    });
  }

  private keyOf({ phase, collector }: Slot): number {
    return phase + LIMITS.phases * (collector === undefined ? 0 : collector + 1);
  }

  /** A named collector has the next view's relays, and the leader, which may be dead, is kept at the leaves. */
  private portsFor(slot: Slot): BallotSequence {
    const { phase, collector } = slot;
    const common = {
      claim: (digest: Uint8Array): void => {
        if (!equalBytes((this.digests[phase] ??= digest), digest))
          throw new TawaError(
            'precondition',
            'This member has already voted for another digest in this round.',
          );
      },
      forget: (): void => {
        this.existingBallot(slot)?.end();
        this.ballots.delete(this.keyOf(slot));
        if (this.ballots.size === 0) this.onForgotten();
      },
    };
    if (collector === undefined)
      return {
        ...common,
        route: () => this.route,
        header: () => this.reassembly,
        release: (outcome) => this.reassembly?.header.unvoted || this.release(outcome),
      };
    const { view, leader } = this.viewPlan;
    const plan = { view: view + 1, leader: collector, seed: NO_BYTES, demoted: [leader], star: false };
    let route: Route | undefined;
    return {
      ...common,
      route: () => (route ??= { plan, tree: this.ports.schedule.treeFor(plan) }),
      header: () => undefined,
      release: () => undefined,
    };
  }

  /** A parent whose pieces come long after others have brought them is of no use. */
  private get isLate(): boolean {
    const { wholeAtMs } = this;
    const { self, scope, schedule } = this.ports;
    const { tree } = this.route;
    if (wholeAtMs === undefined) return false;
    const parent = tree.parentOf(self) ?? tree.root;
    return scope.nowMs() - wholeAtMs > holdMs(schedule, tree, parent, this.payloadBytes);
  }

  private deliver(header: Header, payload: Uint8Array): void {
    if (this.ended) return;
    const { supplier } = this;
    const { scope, self, feeding, neighbours, committee, events } = this.ports;
    this.wholeAtMs = scope.nowMs();
    const { plan, tree } = this.route;
    const parent = tree.parentOf(self);
    const fetched = this.fetcher?.hasFetched ?? false;
    this.fetcher?.end(supplier);
    if (supplier !== undefined && parent !== undefined && !this.parentSupplied && !isStriped(header)) {
      feeding.otherSupplied(supplier, this.position, fetched);
      if (fetched && parent !== tree.root) neighbours.suspectRelay(parent);
    }
    if (!header.unvoted) this.ballot({ phase: 0 }, header.origin).begin();
    const round = { epoch: committee.epoch, ...this.position, phase: 0 };
    events.emit('delivery', { round, origin: header.origin, payload, plan });
  }
}
