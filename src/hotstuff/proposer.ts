import { encodeSigners } from '../crypto/index.js';
import { NO_BYTES, present, TawaError } from '../runtime/index.js';
import type { Approvals } from './approvals.js';
import { pack, signBatch } from './batches.js';
import { type Block, decodeHead, isSameBlock, roundOf } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Closings } from './closings.js';
import type { Context } from './context.js';
import type { Courier } from './courier.js';
import { deriveHeader } from './derive-header.js';
import type { Inauguration } from './inauguration.js';
import { successorOf, viewPlanOf } from './leaders.js';
import { LOG_LIMITS } from './limits.js';
import type { Mempool } from './mempool.js';
import { blockBodyCodec, type BlockBody, blockCodec, blockHeaderCodec } from './messages.js';
import type { Outbox } from './outbox.js';
import type { Recovery } from './recovery.js';
import type { BlockId } from './types.js';
import type { Views } from './views.js';
import type { Voter } from './voter.js';

export interface ProposerParts {
  readonly tree: BlockTree;
  readonly views: Views;
  readonly voter: Voter;
  readonly mempool: Mempool;
  readonly outbox: Outbox;
  readonly courier: Courier;
  readonly closings: Closings;
  readonly approvals: Approvals;
  readonly recovery: Recovery;
  inauguration(): Inauguration | undefined;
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
    private readonly context: Context,
    private readonly parts: ProposerParts,
  ) {}

  /** Call it whenever there may be something to propose. */
  poke(): void {
    if (!this.running && this.next()) this.context.spawn(this.run());
  }

  /** The view and the parent of the block that is due from this member now. */
  private next(): { view: number; parent: Node } | undefined {
    const { context } = this;
    const { views, tree } = this.parts;
    if (context.stopped || views.proposer !== context.self) return undefined;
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
    const inauguration = this.parts.inauguration();
    const isDue = view === 0 || (inauguration?.view === view && inauguration.done);
    return isDue && (tree.certificate?.round.view ?? -1) < view ? tree.certifiedNode : undefined;
  }

  private hasWork(parent: Node): boolean {
    const { tree, mempool, approvals, recovery } = this.parts;
    const { endHeight, lastFilled, anchor } = parent.header;
    if (endHeight === 0 && (this.context.init.load || approvals.change || mempool.hasNext(parent.sequences)))
      return true;
    // Empty blocks carry the certificates that commit the last full one. Each waits for its own to be of use.
    const unsettled = anchor < lastFilled || tree.justifiedBy(parent).view < recovery.wantedView;
    return unsettled && isSameBlock(parent, tree.certified);
  }

  private async run(): Promise<void> {
    const { overlay, committee } = this.context;
    this.running = true;
    for (let due = this.next(); due; due = this.next()) {
      const { view } = due;
      try {
        if (this.term?.view !== view) await this.claim(view);
        await overlay.ready(committee.epoch);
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
    const { context } = this;
    if (!(await this.parts.voter.claimTerm(view)))
      throw new TawaError('precondition', 'This member may not lead the view.');
    const { reshuffle } = context.committee.settings;
    this.term = {
      view,
      beacon: reshuffle ? await context.cryptography.sign(context.statement('beacon', view)) : NO_BYTES,
    };
  }

  private async propose(parent: Node, term: Term): Promise<void> {
    const { context } = this;
    const { overlay, epoch, committee, ledger } = context;
    const block = this.build(parent, term);
    const { header } = block;
    const collector = header.endsTerm ? successorOf(epoch, header) : undefined;
    overlay.enterView({ epoch: committee.epoch, ...viewPlanOf(epoch, header) });
    const payload = blockCodec.encode({ header: block.headerBytes, body: block.bodyBytes });
    // Into the tree first, so that its delivery here finds it and no check is spent on it.
    context.spawn(ledger.keep(block));
    term.tip = this.parts.tree.insert(block, parent);
    this.parts.onProposal(block);
    const { view, sequence } = roundOf(committee.epoch, block);
    await overlay.disseminate({ epoch: committee.epoch, view, sequence, payload, collector });
    if (ledger.backlog) await ledger.backlog;
  }

  private build(parent: Node, term: Term): Block {
    const { context } = this;
    const { tree, closings, recovery } = this.parts;
    const body = parent.header.endHeight > 0 ? { batches: [] } : this.fill(parent);
    const bodyBytes = blockBodyCodec.encode(body);
    const choices = {
      view: term.view,
      proposer: present(context.self),
      justify: tree.certificate && encodeSigners(tree.certificate),
      closings: closings.take(parent),
      endsTerm: term.view < recovery.wantedView,
      beacon: term.tip ? NO_BYTES : present(term.beacon),
      bodyHash: context.cryptography.hash(bodyBytes),
      bodyBytes: bodyBytes.length,
    };
    const headerBytes = blockHeaderCodec.encode(deriveHeader(context, tree, parent, choices, body));
    return { ...present(decodeHead(headerBytes)), body, bodyBytes };
  }

  private fill({ sequences }: Node): BlockBody {
    const { committee, cryptography, init, overlay } = this.context;
    const { mempool, courier, outbox, approvals } = this.parts;
    const batches = mempool.take(sequences, committee.settings.blockBytes, courier.urgentOrigins);
    const load = batches.length === 0 && outbox.isEmpty ? init.load?.() : undefined;
    if (load?.length)
      batches.push(signBatch(cryptography, committee.chainId, sequences.next(overlay.self), pack(load)));
    return { batches, change: approvals.change };
  }
}
