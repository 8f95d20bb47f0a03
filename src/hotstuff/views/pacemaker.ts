import { type Encoded, SIGNATURE_BYTES } from '../../crypto/index.js';
import { type Peer, type Scope, type Timer, TokenBuckets } from '../../runtime/index.js';
import { certifiedBy, type Complaint, isSameBlock, type Status, type Timeouts } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import {
  type BlockTree,
  compareRank,
  type Node,
  type Tally,
  type Verifier,
  type Voter,
} from '../safety/index.js';
import type { BlockId } from '../types.js';
import { Backoff, failedViewsOf } from './backoff.js';
import { CommitDeadline } from './commit-deadline.js';
import { Expectation, type Work } from './expectation.js';
import { ViewTimer } from './view-timer.js';
import type { Views } from './views.js';

type Proofs = Pick<Status, 'certified' | 'timeouts'>;

/** A leader that certifies blocks, but not the one that it owes, gets this many timeouts. */
const TIMEOUTS_PER_DEBT = 4;

export interface Duties extends Work {
  /** Whether the leader owes what progress alone does not bring: an approved change of epoch, or a handover. */
  hasDebt(): boolean;
}

/**
 * Replaces a leader that makes no progress, commits late, or falls far below the committee's pace. A timeout is only a
 * complaint: the member goes on voting, repeats the complaint while it is stuck, joins those of a blocking set, and
 * leaves the view when a quorum has complained.
 */
export class Pacemaker {
  readonly timer: ViewTimer;
  readonly expectation: Expectation;
  private readonly commitDeadline: CommitDeadline;
  private complaints: Tally<Encoded<Timeouts>> | undefined;
  /** The latest view that each member has complained about. */
  private readonly complainers = new Map<number, number>();
  private joined = false;
  /** Of the latest block that counted as progress. */
  private shown: { readonly view: number; readonly justified: BlockId };
  private debtTimer: Timer | undefined;
  private readonly answers: TokenBuckets<Peer>;
  /** The check of a peer's certificate that is under way. The next message probably holds the same one. */
  private checking: Promise<void> | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
    private readonly views: Views,
    private readonly duties: Duties,
  ) {
    const complain = (): void => this.complain();
    const backoff = new Backoff(() => failedViewsOf(tree, views.view));
    this.timer = new ViewTimer(scope, peers, verifier.rules, backoff, complain);
    this.commitDeadline = new CommitDeadline(scope, this.timer, complain);
    this.expectation = new Expectation(
      scope,
      peers.committee.settings.blockBytes,
      this.timer,
      duties,
      complain,
    );
    this.shown = { view: -1, justified: tree.certified };
    this.answers = new TokenBuckets(scope, 2, 4);
    tree.events.on('certified', (certificate) => {
      this.timer.noteCertified(certifiedBy(certificate));
      if (!this.joined) this.timer.reset();
      this.refresh();
    });
    tree.events.on('committed', ({ block }) => {
      this.commitDeadline.committed(block.height);
      this.expectation.committed(block);
    });
    views.events.on('entered', ({ view, cause }) => {
      this.commitDeadline.entered(cause === 'timeouts');
      this.expectation.entered(view, cause === 'timeouts');
      this.complaints = undefined;
      this.joined = false;
      this.timer.reset();
      this.forgiveDebt();
      if (cause === 'timeouts') {
        this.timer.noteFailedView(view);
        this.timer.run(this.isBusy, this.timer.firstBlockMs);
        scope.spawn(this.sendNewView(view));
      }
      if (cause === 'start' && voter.record.complained) this.complain();
      this.joinIfBlocking();
      this.refresh();
    });
  }

  /** Call it whenever work may have come or gone. An idle member runs no timer. */
  refresh(): void {
    const { isBusy } = this;
    this.timer.run(isBusy);
    this.commitDeadline.run(isBusy, this.tree.root.height);
    if (!this.duties.hasDebt()) return this.forgiveDebt();
    this.debtTimer ??= this.scope.after(TIMEOUTS_PER_DEBT * this.timer.timeoutMs, () => {
      this.debtTimer = undefined;
      this.complain();
    });
  }

  /**
   * A valid block has come through the overlay. The first of a view is progress. So is the first to hold the highest
   * certificate: if a status brought that early, the next one is that much further off.
   */
  proposed(node: Node): void {
    const { tree, shown } = this;
    const justified = tree.justifiedBy(node);
    const showsHighest = isSameBlock(justified, tree.certified) && !isSameBlock(justified, shown.justified);
    if (!this.joined && node.view === this.views.view && (node.view > shown.view || showsHighest)) {
      this.shown = { view: node.view, justified };
      this.timer.reset();
    }
    this.refresh();
    this.timer.noteProposed(node);
    if (node.view === this.views.view) this.commitDeadline.proposed(node, tree.root.height);
  }

  /** Something that others are to blame for holds the round up, and is being mended. The deadline for a commit stands. */
  excuse(): void {
    if (!this.joined) this.timer.reset();
    this.refresh();
  }

  complain(): void {
    const { views, peers, scope } = this;
    if (peers.self !== undefined) scope.spawn(this.sendComplaint(views.view, peers.committee.peers));
    this.refresh();
  }

  /** Takes whatever a peer's status proves. */
  async learn(from: Peer, status: Proofs): Promise<void> {
    if (!this.isNews(status) || !this.peers.mayCheck(from)) return;
    while (this.checking) await this.checking;
    if (!this.isNews(status) || this.peers.isBanned(from)) return;
    this.checking = this.check(from, status).finally(() => (this.checking = undefined));
    await this.checking;
  }

  complained(member: number, { view, signature }: Complaint, status: Status): void {
    const { views, peers, scope } = this;
    if (signature.length !== SIGNATURE_BYTES) return;
    this.complainers.set(member, Math.max(view, this.complainers.get(member) ?? 0));
    if (view === views.view) {
      const tally = (this.complaints ??= this.verifier.tallyTimeouts(view, peers.blame));
      if (tally.add(member, signature)) scope.spawn(this.sumComplaints(tally));
    } else if (view < views.view && view === status.view && !views.hasProof) {
      // This member left by a handover that the other missed, and its complaint may be needed for the quorum.
      const peer = peers.committee.peerOf(member);
      if (peers.self !== undefined && this.answers.take(peer)) scope.spawn(this.sendComplaint(view, [peer]));
    }
    this.joinIfBlocking();
  }

  private forgiveDebt(): void {
    this.debtTimer?.cancel();
    this.debtTimer = undefined;
  }

  private get isBusy(): boolean {
    return this.peers.self !== undefined && (this.joined || this.duties.hasWork());
  }

  private isNews({ certified, timeouts }: Proofs): boolean {
    const higher = certified !== undefined && compareRank(certifiedBy(certified), this.tree.certified) > 0;
    return higher || (timeouts !== undefined && timeouts.view >= this.views.view);
  }

  private async check(from: Peer, { certified, timeouts }: Proofs): Promise<void> {
    const { tree, views, verifier, peers } = this;
    if (certified && compareRank(certifiedBy(certified), tree.certified) > 0) {
      const certificate = await verifier.checkCertificate(certified);
      if (!certificate) return peers.ban(from, 'certificate');
      this.timer.skipSample(certifiedBy(certificate));
      tree.certify(certificate);
    }
    if (!timeouts || timeouts.view < views.view) return;
    const valid = await verifier.checkTimeouts(timeouts);
    if (valid) views.timedOut(valid);
    else peers.ban(from, 'timeouts');
  }

  private joinIfBlocking(): void {
    if (this.joined || this.complainers.size === 0) return;
    for (const [member, view] of this.complainers)
      if (view < this.views.view) this.complainers.delete(member);
    this.joined = this.peers.committee.isBlocking(this.complainers.keys());
    if (this.joined && !this.voter.record.complained) this.complain();
    else this.refresh();
  }

  private async sendComplaint(view: number, to: readonly Peer[]): Promise<void> {
    const signature = await this.voter.signComplaint(view);
    this.peers.send(to, { complaint: { view, signature }, status: this.views.status });
  }

  private async sumComplaints(tally: Tally<Encoded<Timeouts>>): Promise<void> {
    const timeouts = await tally.quorum();
    if (timeouts?.view === this.views.view) this.views.timedOut(timeouts);
  }

  private async sendNewView(view: number): Promise<void> {
    const { views, voter, peers } = this;
    if (peers.self === undefined) return;
    const lastVote = await voter.repeatLastVote();
    if (view === views.view)
      peers.send(views.leader, {
        newView: { view, ...lastVote },
        status: views.status,
      });
  }
}
