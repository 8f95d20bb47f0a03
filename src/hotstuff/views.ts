import { type Encoded, encodeSigners } from '../crypto/index.js';
import { Listeners } from '../runtime/index.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import { leaderOf, successorOf } from './leaders.js';
import type { Status, Timeouts } from './messages.js';
import type { HotStuffEvents } from './types.js';
import type { Voter } from './voter.js';

type Cause = HotStuffEvents['view']['cause'];

export interface ViewsEvents {
  entered: HotStuffEvents['view'];
  /** Another member, or the same one in another view, proposes the next block. */
  proposer: { readonly handover: boolean };
}

/** The view that the member is in, and who leads it. It moves only on proof; a proposal alone moves nobody. */
export class Views {
  readonly events = new Listeners<ViewsEvents>();
  leader = 0;
  /** The block that ended this view's term, and who is to continue from it. */
  handover: { readonly last: Node; readonly leader: number } | undefined;
  /** The latest view and leader that the overlay knows: from this member, or from a blocking set of others. */
  private announced: { readonly view: number; readonly leader: number } | undefined;

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
  ) {
    tree.events.on('certified', ({ round }) => {
      this.enter(round.view, 'certificate');
      this.trustCertified();
    });
    tree.events.on('inserted', (node) => {
      this.trustCertified();
      this.noteTermEnd(node);
    });
    tree.events.on('committed', () => this.trustCertified());
  }

  get view(): number {
    return this.voter.record.view;
  }

  /** Who proposes the next block. */
  get proposer(): number {
    return this.handover?.leader ?? this.leader;
  }

  /** How many views have passed without a certificate, not counting this one. */
  get failedViews(): number {
    return Math.max(0, this.view - 1 - (this.tree.certificate?.round.view ?? -1));
  }

  /** Whether `status` can bring another member into this view. A handover cannot be shown that way. */
  get hasProof(): boolean {
    return this.view === this.tree.certified.view || this.voter.record.timeouts?.view === this.view - 1;
  }

  get status(): Status {
    const { ledger } = this.context;
    const { certificate, certified } = this.tree;
    const { timeouts } = this.voter.record;
    return {
      firstHeight: ledger.firstServedHeight,
      height: ledger.state.height,
      view: this.view,
      certified: certificate && encodeSigners(certificate),
      timeouts: timeouts && timeouts.view >= certified.view ? timeouts : undefined,
    };
  }

  start(): void {
    this.voter.enter(this.tree.certified.view, undefined);
    this.begin('start', undefined);
  }

  /** Takes verified timeouts. */
  timedOut(timeouts: Encoded<Timeouts>): void {
    if (timeouts.view + 1 === this.view) this.voter.noteTimeouts(timeouts);
    this.enter(timeouts.view + 1, 'timeouts', timeouts);
  }

  /** A valid block of the next view follows the end of this one's term, on a certificate from it or from that view. */
  proposed(node: Node): void {
    if (node.view <= this.view || this.tree.justifiedBy(node).view < node.view - 1) return;
    for (const head of this.tree.ancestry(node)) {
      if (head.view === node.view) continue;
      if (head.header.endsTerm && head.view === node.view - 1)
        this.enter(node.view, 'handover', undefined, node.header.proposer);
      return;
    }
  }

  /** The overlay has a new view or leader, perhaps from the other members. */
  overlayMoved(view: number, leader: number): void {
    this.announced = { view, leader };
    if (view === this.view) this.changeLeader(leader);
  }

  private enter(view: number, cause: Cause, timeouts?: Encoded<Timeouts>, leader?: number): void {
    if (view <= this.view) return;
    const successor = view === this.view + 1 ? this.handover?.leader : undefined;
    this.voter.enter(view, timeouts);
    this.begin(cause, leader ?? successor);
  }

  private begin(cause: Cause, knownLeader: number | undefined): void {
    const { context, view, announced } = this;
    const wasExpected = cause === 'handover' && knownLeader === this.handover?.leader;
    this.handover = undefined;
    this.leader =
      this.certifiedLeader() ??
      knownLeader ??
      (announced?.view === view
        ? announced.leader
        : leaderOf(context.epoch, view, this.tree.root.header.demoted, this.failedViews));
    if (!wasExpected) this.tellOverlay(view, this.leader);
    this.events.emit('entered', { epoch: context.committee.epoch, view, leader: this.leader, cause });
    if (!wasExpected) this.events.emit('proposer', { handover: false });
    this.noteTermEnd(this.tree.tip);
  }

  /** The overlay hears of the next leader at once, so that it relays that leader's first block without delay. */
  private noteTermEnd(node: Node): void {
    if (!node.header.endsTerm || node.view !== this.view || this.handover) return;
    this.handover = { last: node, leader: successorOf(this.context.epoch, node.header) };
    this.tellOverlay(node.view + 1, this.handover.leader);
    this.events.emit('proposer', { handover: true });
  }

  /** Members with different logs may expect different leaders. A quorum's votes settle it. */
  private certifiedLeader(): number | undefined {
    const { tree, context } = this;
    const head = [tree.certifiedNode, tree.root].find(
      (node) => node?.view === this.view && node.height > context.genesis.height,
    );
    return head?.header.proposer;
  }

  private trustCertified(): void {
    const leader = this.certifiedLeader();
    if (leader !== undefined && this.changeLeader(leader)) this.tellOverlay(this.view, leader);
  }

  private changeLeader(leader: number): boolean {
    if (leader === this.leader) return false;
    this.leader = leader;
    this.events.emit('proposer', { handover: false });
    return true;
  }

  private tellOverlay(view: number, leader: number): void {
    const { overlay, committee, self, stopped } = this.context;
    if (self !== undefined && !stopped)
      overlay.enterView({ epoch: committee.epoch, view, leader, demoted: this.tree.tip.header.demoted });
  }
}
