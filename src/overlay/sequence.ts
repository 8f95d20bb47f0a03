import type { Encoding } from '../crypto/index.js';
import type { ViewPlan } from '../topology/index.js';
import { Assembly } from './assembly.js';
import { Ballot, type Setting } from './ballot.js';
import type { Context } from './context.js';
import type { Feeding } from './feeding.js';
import { Fetcher } from './fetcher.js';
import { isStriped } from './header.js';
import type { MerkleTree } from './merkle.js';
import type { Header, Piece, Position, SignedHeader } from './messages.js';
import type { Route } from './neighbours.js';
import { recipientsOf } from './pieces.js';

export interface SequenceServices {
  readonly context: Context;
  readonly feeding: Feeding;
  /** Whether a round that only `member` has spoken of may cost another check. */
  mayCheckRumour(member: number): boolean;
}

/** One sequence of a view at one member: at most one payload, and a ballot for each phase. */
export class Sequence implements Setting {
  /** When it was first spoken of, or really started. */
  openedAtMs: number;
  assembly: Assembly | undefined;
  /** Set at the leader, to free the sequence's place in the pipeline. */
  onRelease: ((certified: boolean) => void) | undefined;
  private readonly context: Context;
  private readonly ballots: (Ballot | undefined)[] = [];
  private knownRoute: Route | undefined;
  private fetcher: Fetcher | undefined;
  private supplier: number | undefined;
  private parentSupplied = false;
  private ended = false;

  constructor(
    private readonly services: SequenceServices,
    readonly position: Position,
    private readonly viewPlan: ViewPlan,
  ) {
    this.context = services.context;
    this.openedAtMs = this.context.clock.nowMs();
  }

  /** The header's tree, or the view's until a header comes. */
  get route(): Route {
    return (this.knownRoute ??= { plan: this.viewPlan, tree: this.context.schedule.treeFor(this.viewPlan) });
  }

  get payloadBytes(): number {
    return this.assembly?.header.payloadBytes ?? 0;
  }

  get signedHeader(): SignedHeader | undefined {
    return this.assembly?.signed;
  }

  release(certified: boolean): void {
    this.onRelease?.(certified);
    this.onRelease = undefined;
  }

  /** @param opener Who spoke of the round, if it is new here. */
  ballot(phase: number, opener: number): Ballot {
    const { context, services } = this;
    const round = { epoch: context.committee.epoch, ...this.position, phase };
    return (this.ballots[phase] ??= new Ballot(context, round, this, () => services.mayCheckRumour(opener)));
  }

  existingBallot(phase: number): Ballot | undefined {
    return this.ballots[phase];
  }

  /** Takes the checked header. Returns false if its pieces fit no tree. */
  setHeader(header: Header, signed: SignedHeader): boolean {
    const { context, services } = this;
    const tree = context.schedule.treeFor(header.plan);
    const children = recipientsOf(context.schedule, header, tree, context.self);
    if (!children) return false;
    const orphans = isStriped(header) ? [] : services.feeding.nextRecipients(tree);
    const recipients = orphans.length > 0 ? (index: number) => [...children(index), ...orphans] : children;
    this.knownRoute = { plan: header.plan, tree };
    this.assembly = new Assembly(context, header, signed, recipients, (payload) =>
      this.deliver(header, payload),
    );
    this.fetcher = new Fetcher(context, this.assembly, services.feeding.delays);
    for (const ballot of this.ballots) ballot?.reroute();
    return true;
  }

  /** At the origin. */
  spread(encoding: Encoding, merkle: MerkleTree): void {
    this.assembly?.fill(encoding, merkle);
  }

  addPiece(sender: number, piece: Piece, frame: Uint8Array): void {
    const { assembly, context } = this;
    if (!assembly) return;
    if (
      sender === this.route.tree.parentOf(context.self) ||
      (sender === assembly.header.origin && !this.fetcher?.hasFetched)
    ) {
      this.parentSupplied = true;
      this.services.feeding.parentSupplied();
    }
    if (assembly.state === 'gathering') this.supplier = sender;
    const outcome = assembly.add(piece, frame);
    if (outcome === 'invalid') context.ban(sender, 'piece');
    if (outcome !== 'known' && assembly.state === 'gathering') this.fetcher?.progressed();
  }

  secondChance(phase: number, collector: number, holders: readonly number[]): void {
    const { neighbours, self } = this.context;
    const parent = this.route.tree.parentOf(self);
    if (this.assembly?.state === 'gathering')
      this.fetcher?.hurry(holders, parent !== undefined && neighbours.suspects(parent));
    this.ballot(phase, collector).secondChance();
  }

  end(): void {
    this.ended = true;
    this.fetcher?.end();
    for (const ballot of this.ballots) ballot?.end();
    this.release(false);
  }

  private deliver(header: Header, payload: Uint8Array): void {
    if (this.ended) return;
    const { context, supplier } = this;
    const { plan, tree } = this.route;
    const parent = tree.parentOf(context.self);
    const fetched = this.fetcher?.hasFetched ?? false;
    this.fetcher?.end(supplier);
    if (supplier !== undefined && parent !== undefined && !this.parentSupplied && !isStriped(header)) {
      this.services.feeding.otherSupplied(supplier, this.position, fetched);
      if (fetched && parent !== tree.root) context.neighbours.suspectRelay(parent);
    }
    this.ballot(0, header.origin).begin();
    const round = { epoch: context.committee.epoch, ...this.position, phase: 0 };
    context.events.emit('delivery', { round, origin: header.origin, payload, plan });
  }
}
