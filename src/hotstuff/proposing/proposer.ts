import type { Overlay } from '../../overlay/index.js';
import { type Lifetime, NO_BYTES, present, TawaError } from '../../runtime/index.js';
import {
  type Block,
  type BlockBody,
  blockCodec,
  isSameBlock,
  type Ledger,
  LOG_LIMITS,
  pack,
  roundOf,
  signBatch,
} from '../chain/index.js';
import type { Approvals } from '../epochs/index.js';
import {
  type BlockTree,
  buildBlock,
  type Checked,
  type Node,
  type Verifier,
  type Voter,
} from '../safety/index.js';
import type { Mempool, Naming, Outbox } from '../transactions/index.js';
import type { BlockId } from '../types.js';
import { type Handovers, type NewViews, successorOf, viewPlanOf, type Views } from '../views/index.js';
import type { Closings } from './closings.js';
import type { Shortcut } from './shortcut.js';

/** Blocks of names are small, so the link does not pace them, and each costs every member its BLS work. */
const THIN_BLOCKS_IN_FLIGHT = 4;

export interface ProposerParts {
  readonly self: number | undefined;
  readonly overlay: Pick<Overlay, 'self' | 'ready' | 'enterView' | 'disseminate'>;
  readonly ledger: Pick<Ledger, 'keep' | 'backlog'>;
  readonly tree: BlockTree;
  readonly views: Views;
  readonly voter: Voter;
  readonly mempool: Mempool;
  readonly outbox: Outbox;
  readonly closings: Closings;
  readonly shortcut: Pick<Shortcut, 'isPausing'>;
  readonly approvals: Approvals;
  readonly handovers: Handovers;
  readonly load: (() => readonly Uint8Array[]) | undefined;
  /** Given if blocks name their batches. */
  readonly naming: (Naming & { outline(block: Block): Uint8Array }) | undefined;
  /** While it runs, only a block that is pressing goes out. */
  readonly rest: { readonly isRunning: boolean } | undefined;
  newViews(): NewViews | undefined;
  onProposal(block: BlockId): void;
}

interface Term {
  readonly view: number;
  /** Its latest block. */
  tip?: Node;
  /** Set once the claim on the view is on disk. */
  beacon?: Uint8Array;
}

/** The leader's loop: while there is work, a block whenever the overlay has room, without waiting for votes. */
export class Proposer {
  private term: Term | undefined;
  private running = false;
  private refusedView = -1;

  constructor(
    private readonly lifetime: Lifetime,
    private readonly verifier: Verifier,
    private readonly parts: ProposerParts,
  ) {}

  /** Call it whenever there may be something to propose. */
  poke(): void {
    if (!this.running && this.next()) this.lifetime.spawn(this.run());
  }

  /** The view and the parent of the block that is due from this member now. */
  private next(): { view: number; parent: Node } | undefined {
    const { views, tree } = this.parts;
    if (this.lifetime.stopped || views.proposer !== this.parts.self) return undefined;
    const view = views.handover ? views.view + 1 : views.view;
    const parent = view === this.refusedView ? undefined : this.parentIn(view);
    if (!parent || tree.get(parent.hash) !== parent || !tree.find(parent, tree.certified)) return undefined;
    return parent.height + 1 - tree.certified.height <= LOG_LIMITS.depth && this.hasWork(parent)
      ? { view, parent }
      : undefined;
  }

  private parentIn(view: number): Node | undefined {
    const { views, tree } = this.parts;
    if (this.term?.view === view && this.term.tip)
      return this.term.tip.header.endsTerm ? undefined : this.term.tip;
    // Waiting for a certificate from the old term keeps the links from skipping a view.
    if (views.handover) return tree.certificate?.round.view === views.view ? views.handover.last : undefined;
    const newViews = this.parts.newViews();
    const isDue = view === 0 || (newViews?.view === view && newViews.done);
    return isDue && (tree.certificate?.round.view ?? -1) < view ? tree.certifiedNode : undefined;
  }

  private hasWork(parent: Node): boolean {
    const { tree, approvals, handovers } = this.parts;
    const { endHeight, lastFilled, anchor } = parent.header;
    if (endHeight === 0 && (this.parts.load || approvals.change || this.hasBatches(parent))) return true;
    // Empty blocks carry the certificates that commit the last full one. Each waits for its own to be of use.
    const unsettled =
      (anchor < lastFilled && !this.parts.shortcut.isPausing && !this.parts.rest?.isRunning) ||
      !tree.hasReached(parent, handovers.wantedView);
    return unsettled && isSameBlock(parent, tree.certified);
  }

  private hasBatches({ height, sequences }: Node): boolean {
    const { tree, mempool, naming, rest } = this.parts;
    const mayBeThin = !naming || (height - tree.certified.height < THIN_BLOCKS_IN_FLIGHT && !rest?.isRunning);
    return mayBeThin ? mempool.hasNext(sequences) : mempool.isPressing(sequences, naming);
  }

  private async run(): Promise<void> {
    this.running = true;
    for (let due = this.next(); due; due = this.next()) {
      const { view } = due;
      try {
        if (this.term?.view !== view) await this.claim(view);
        await this.parts.overlay.ready(this.verifier.committee.epoch);
        due = this.next();
        if (due?.view === this.term?.view && due) await this.propose(due.parent, present(this.term));
      } catch (error) {
        // The overlay has moved on, or follows another leader.
        if (!(error instanceof TawaError) || error.code === 'storage') throw error;
        this.refusedView = view;
      }
    }
    this.running = false;
  }

  private async claim(view: number): Promise<void> {
    if (!(await this.parts.voter.claimTerm(view)))
      throw new TawaError('precondition', 'This member may not lead the view.');
    const { verifier } = this;
    const { reshuffle } = verifier.committee.settings;
    this.term = {
      view,
      beacon: reshuffle ? await verifier.cryptography.sign(verifier.statement('beacon', view)) : NO_BYTES,
    };
  }

  private async propose(parent: Node, term: Term): Promise<void> {
    const { epoch, committee } = this.verifier;
    const { overlay, ledger } = this.parts;
    const block = this.build(parent, term);
    const { header } = block;
    const collector = header.endsTerm ? successorOf(epoch, header) : undefined;
    overlay.enterView({ epoch: committee.epoch, ...viewPlanOf(epoch, header) });
    const payload =
      this.parts.naming?.outline(block) ??
      blockCodec.encode({ header: block.headerBytes, body: block.bodyBytes });
    // Into the tree first, so that its delivery here finds it and no check is spent on it.
    this.lifetime.spawn(ledger.keep(block));
    term.tip = this.parts.tree.insert(block, parent);
    this.parts.onProposal(block);
    const { view, sequence } = roundOf(committee.epoch, block);
    await overlay.disseminate({ epoch: committee.epoch, view, sequence, payload, collector });
    if (ledger.backlog) await ledger.backlog;
  }

  private build(parent: Node, term: Term): Checked<Block> {
    const { tree, closings, handovers } = this.parts;
    const body = parent.header.endHeight > 0 ? { batches: [] } : this.fill(parent);
    const choices = {
      view: term.view,
      proposer: present(this.parts.self),
      closings: closings.take(parent),
      endsTerm: term.view < handovers.wantedView,
      beacon: term.tip ? NO_BYTES : present(term.beacon),
    };
    return buildBlock(this.verifier, tree, parent, choices, body);
  }

  private fill({ sequences }: Node): BlockBody {
    const { committee, cryptography } = this.verifier;
    const { overlay, mempool, outbox, approvals } = this.parts;
    const batches = mempool.take(sequences, committee.settings.blockBytes, this.parts.naming);
    const load = batches.length === 0 && outbox.isEmpty ? this.parts.load?.() : undefined;
    if (load?.length)
      batches.push(signBatch(cryptography, committee.chainId, sequences.next(overlay.self), pack(load)));
    return { batches, change: approvals.change };
  }
}
