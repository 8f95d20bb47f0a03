import { SignerSet } from '../committee/index.js';
import { decodeSigners, encodeSigners, SIGNATURE_BYTES } from '../crypto/index.js';
import type { VotePool } from '../overlay/index.js';
import { type Peer, type Timer, TokenBuckets } from '../runtime/index.js';
import { certifiedBy, isSameBlock } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import type { Complaint, Status, Timeouts } from './messages.js';
import { compareRank } from './rules.js';
import type { BlockId } from './types.js';
import { ViewTimer } from './view-timer.js';
import type { Views } from './views.js';
import type { Voter } from './voter.js';

type Proofs = Pick<Status, 'certified' | 'timeouts'>;

/** A leader that certifies blocks, but not the one that it owes, gets this many timeouts. */
const TIMEOUTS_PER_DEBT = 4;

export interface Duties {
  /** Whether the leader owes this member progress. */
  hasWork(): boolean;
  /** Whether it owes what progress alone does not bring: an approved change of epoch, or a handover. */
  hasDebt(): boolean;
}

/**
 * Replaces a leader that makes no progress. A timeout is only a complaint: the member goes on voting, repeats the
 * complaint while it is stuck, joins those of a blocking set, and leaves the view when a quorum has complained.
 */
export class Pacemaker {
  readonly timer: ViewTimer;
  private complaints: VotePool | undefined;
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
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
    private readonly views: Views,
    private readonly duties: Duties,
  ) {
    this.timer = new ViewTimer(
      context,
      () => views.failedViews,
      () => this.complain(),
    );
    this.shown = { view: -1, justified: tree.certified };
    this.answers = new TokenBuckets(context.clock, 2, 4);
    tree.events.on('certified', (certificate) => {
      this.timer.noteCertified(certifiedBy(certificate));
      if (!this.joined) this.timer.reset();
      this.refresh();
    });
    views.events.on('entered', ({ view, cause }) => {
      this.complaints = undefined;
      this.joined = false;
      this.timer.reset();
      this.forgiveDebt();
      if (cause === 'timeouts') {
        this.timer.noteFailedView(view);
        this.timer.run(this.isBusy, this.timer.firstBlockMs);
        context.spawn(this.greetLeader(view));
      }
      if (cause === 'start' && voter.record.complained) this.complain();
      this.joinIfBlocking();
      this.refresh();
    });
  }

  /** Call it whenever work may have come or gone. An idle member runs no timer. */
  refresh(): void {
    this.timer.run(this.isBusy);
    if (!this.duties.hasDebt()) return this.forgiveDebt();
    this.debtTimer ??= this.context.after(TIMEOUTS_PER_DEBT * this.timer.timeoutMs, () => {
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
  }

  complain(): void {
    const { context, views } = this;
    if (context.self !== undefined) context.spawn(this.sendComplaint(views.view, context.committee.peers));
    this.refresh();
  }

  /** Takes whatever a peer's status proves. */
  async learn(from: Peer, status: Proofs): Promise<void> {
    if (!this.isNews(status) || !this.context.mayCheck(from)) return;
    while (this.checking) await this.checking;
    if (!this.isNews(status) || this.context.isBanned(from)) return;
    this.checking = this.check(from, status).finally(() => (this.checking = undefined));
    await this.checking;
  }

  complained(member: number, { view, signature }: Complaint, status: Status): void {
    const { context, views } = this;
    if (signature.length !== SIGNATURE_BYTES) return;
    this.complainers.set(member, Math.max(view, this.complainers.get(member) ?? 0));
    if (view === views.view) {
      const pool = (this.complaints ??= context.pool(context.statement('timeout', view)));
      const isNew = pool.add(member, { signers: SignerSet.of(member), signature });
      if (isNew) context.spawn(this.sumComplaints(view, pool));
    } else if (view < views.view && view === status.view && !views.hasProof) {
      // This member left by a handover that the other missed, and its complaint may be needed for the quorum.
      const peer = context.committee.peerOf(member);
      if (context.self !== undefined && this.answers.take(peer))
        context.spawn(this.sendComplaint(view, [peer]));
    }
    this.joinIfBlocking();
  }

  private forgiveDebt(): void {
    this.debtTimer?.cancel();
    this.debtTimer = undefined;
  }

  private get isBusy(): boolean {
    return this.context.self !== undefined && (this.joined || this.duties.hasWork());
  }

  private isNews({ certified, timeouts }: Proofs): boolean {
    const higher = certified !== undefined && compareRank(certifiedBy(certified), this.tree.certified) > 0;
    return higher || (timeouts !== undefined && timeouts.view >= this.views.view);
  }

  private async check(from: Peer, { certified, timeouts }: Proofs): Promise<void> {
    const { context, tree, views } = this;
    if (certified && compareRank(certifiedBy(certified), tree.certified) > 0) {
      const certificate = await context.checkCertificate(from, certified);
      if (!certificate) return;
      this.timer.skipSample(certifiedBy(certificate));
      tree.certify(certificate);
    }
    if (!timeouts || timeouts.view < views.view) return;
    const aggregate = decodeSigners<Timeouts>(timeouts, context.committee);
    if (await context.isSignedByQuorum(context.statement('timeout', timeouts.view), aggregate))
      views.timedOut(timeouts);
    else context.ban(from, 'timeouts');
  }

  private joinIfBlocking(): void {
    if (this.joined || this.complainers.size === 0) return;
    for (const [member, view] of this.complainers)
      if (view < this.views.view) this.complainers.delete(member);
    this.joined = this.context.committee.isBlocking(this.complainers.keys());
    if (this.joined && !this.voter.record.complained) this.complain();
    else this.refresh();
  }

  private async sendComplaint(view: number, to: readonly Peer[]): Promise<void> {
    const signature = await this.voter.signComplaint(view);
    this.context.send(to, { complaint: { view, signature }, status: this.views.status });
  }

  private async sumComplaints(view: number, pool: VotePool): Promise<void> {
    const quorum = await pool.quorum();
    if (quorum && view === this.views.view) this.views.timedOut(encodeSigners({ view, ...quorum }));
  }

  private async greetLeader(view: number): Promise<void> {
    const { context, views, voter } = this;
    if (context.self === undefined) return;
    const lastVote = await voter.repeatLastVote();
    if (view === views.view)
      context.send(context.committee.peerOf(views.leader), {
        newView: { view, ...lastVote },
        status: views.status,
      });
  }
}
