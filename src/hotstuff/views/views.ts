import { type Encoded, encodeSigners } from '../../crypto/index.js';
import { Listeners } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import type { Ledger, Status, Timeouts } from '../chain/index.js';
import type { BlockTree, Checked, Node, Voter } from '../safety/index.js';
import type { HotStuffEvents } from '../types.js';
import { failedViewsOf } from './backoff.js';
import { leaderOf, successorOf } from './leaders.js';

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
    private readonly epoch: Epoch,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
    private readonly ledger: Ledger,
    private readonly tellOverlay: (view: number, leader: number) => void,
  ) {
    tree.events.on('certified', () => {
      this.follow('certificate', () => voter.followCertificate());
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

  /** Whether `status` can bring another member into this view. A handover cannot be shown that way. */
  get hasProof(): boolean {
    return this.view === this.tree.certified.view || this.voter.record.timeouts?.view === this.view - 1;
  }

  get status(): Status {
    const { ledger } = this;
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
    this.voter.followCertificate();
    this.begin('start', undefined);
  }

  timedOut(timeouts: Checked<Encoded<Timeouts>>): void {
    this.follow('timeouts', () => this.voter.followTimeouts(timeouts));
  }

  /** A valid block has come through the overlay. */
  proposed(node: Node): void {
    this.follow('handover', () => this.voter.followHandover(node), node.header.proposer);
  }

  /** The overlay has a new view or leader, perhaps from the other members. */
  overlayMoved(view: number, leader: number): void {
    this.announced = { view, leader };
    if (view === this.view) this.changeLeader(leader);
  }

  private follow(cause: Cause, hasMoved: () => boolean, leader?: number): void {
    const next = this.view + 1;
    if (hasMoved()) this.begin(cause, leader ?? (this.view === next ? this.handover?.leader : undefined));
  }

  private begin(cause: Cause, knownLeader: number | undefined): void {
    const { epoch, view, announced } = this;
    const wasExpected = cause === 'handover' && knownLeader === this.handover?.leader;
    this.handover = undefined;
    this.leader =
      this.certifiedLeader() ??
      knownLeader ??
      (announced?.view === view
        ? announced.leader
        : leaderOf(epoch, view, this.tree.root.header.demoted, failedViewsOf(this.tree, view)));
    if (!wasExpected) this.tellOverlay(view, this.leader);
    this.events.emit('entered', { epoch: epoch.committee.epoch, view, leader: this.leader, cause });
    if (!wasExpected) this.events.emit('proposer', { handover: false });
    this.noteTermEnd(this.tree.tip);
  }

  /** The overlay hears of the next leader at once, so that it relays that leader's first block without delay. */
  private noteTermEnd(node: Node): void {
    if (!node.header.endsTerm || node.view !== this.view || this.handover) return;
    this.handover = { last: node, leader: successorOf(this.epoch, node.header) };
    this.tellOverlay(node.view + 1, this.handover.leader);
    this.events.emit('proposer', { handover: true });
  }

  /** Members with different logs may expect different leaders. A quorum's votes settle it. */
  private certifiedLeader(): number | undefined {
    const { tree } = this;
    const head = [tree.certifiedNode, tree.root].find(
      (node) => node?.view === this.view && node.height > tree.genesis.height,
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
}
