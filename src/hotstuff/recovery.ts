import { type Peer, present, TokenBuckets } from '../runtime/index.js';
import { idOf } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import type { Status } from './messages.js';
import type { Views } from './views.js';
import type { Voter } from './voter.js';

/** What one request can move the view by, and how often a member may ask. It is also a way to unseat a leader. */
const MAX_VIEWS_ASKED = 3;
const REQUEST_EVERY_MS = 600_000;

/**
 * The way back for a member that cannot vote in the present view, which under a stable leader might last for ever.
 *
 * One that lost its safety record asks all the others for their views. It can only have voted in a view that a
 * quorum had reached or was about to reach, so a quorum of answers bounds that view. It votes again once a later
 * view has a certificate, and locks on that: no lock that it once held can rank as high.
 */
export class Recovery {
  /** Leaders hand over, and blocks keep coming, until this view has a certificate on the chain. */
  wantedView = 0;
  private readonly requests: TokenBuckets<number>;
  private readonly question: number;
  private readonly answers = new Map<number, number>();
  private safeView: number | undefined;
  private recovering = false;

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
    private readonly views: Views,
  ) {
    this.requests = new TokenBuckets(context.clock, 1000 / REQUEST_EVERY_MS, 2);
    this.question = 2 ** 40 + context.runtime.random.below(2 ** 32);
    tree.events.on('inserted', (node) => this.recoverIfSafe(node));
  }

  /** Call it now and then. */
  tick(): void {
    const { context, voter, views } = this;
    if (context.self === undefined) return;
    if (voter.lost && this.safeView === undefined)
      context.send(context.others, { request: this.question, status: views.status });
    const wantedView = voter.lost ? this.safeView : voter.barred ? views.view + 1 : undefined;
    // Requests are rationed, so none is spent while the member could not yet lock on what it brings.
    if (wantedView !== undefined && this.tree.certifiedNode)
      context.send(context.committee.peers, { wantedView });
  }

  /** A member's status has been taken in. An answer counts only if what it proved backs the view that it names. */
  answered(from: Peer, question: number | undefined, { view }: Status): void {
    const { committee } = this.context;
    if (question !== this.question || this.safeView !== undefined || view > this.views.view + 1) return;
    this.answers.set(present(committee.indexOf(from)), view);
    if (!committee.isQuorum(this.answers.keys())) return;
    this.safeView = Math.max(...this.answers.values()) + 2;
    this.tick();
  }

  /** Returns whether the request is granted. */
  asked(member: number, view: number): boolean {
    const isNews = view > Math.max(this.wantedView, this.tree.justifiedBy(this.tree.tip).view);
    if (!isNews || view > this.views.view + MAX_VIEWS_ASKED || !this.requests.take(member)) return false;
    this.wantedView = view;
    return true;
  }

  /** The lock is the block that a `justify` on disk certifies, so that its certificate survives a restart too. */
  private recoverIfSafe(holder: Node): void {
    const { tree, voter } = this;
    const node = voter.lost && !this.recovering ? tree.find(holder, tree.justifiedBy(holder)) : undefined;
    // If the epoch is ending, the member may have voted in the next one too, and starts over there.
    if (!node || node.view < (this.safeView ?? Infinity) || node.header.endHeight > 0) return;
    this.recovering = true;
    this.context.runtime.logger.info({ view: node.view }, 'it is safe to vote again');
    this.context.spawn(voter.recover(idOf(node)));
  }
}
