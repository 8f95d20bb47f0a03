import type { Committee } from '../../committee/index.js';
import type { Lifetime } from '../../runtime/index.js';
import { idOf, type Status } from '../chain/index.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Voter } from './voter.js';

/**
 * The way back for a member that cannot vote in the present view, which under a stable leader might last for ever.
 *
 * One that lost its safety record asks all the others for their views. It can only have voted in a view that a
 * quorum had reached or was about to reach, so a quorum of answers bounds that view. It votes again once a later
 * view has a certificate, and locks on that: no lock that it once held can rank as high.
 */
export class Recovery {
  private readonly answers = new Map<number, number>();
  private safeView: number | undefined;
  private recovering = false;

  constructor(
    private readonly committee: Committee,
    private readonly tree: BlockTree,
    private readonly voter: Voter,
    private readonly lifetime: Lifetime,
    /** A random number that answers must repeat, so that none from before the loss counts. */
    readonly question: number,
  ) {
    tree.events.on('inserted', (node) => this.recoverIfSafe(node));
  }

  get needsAnswers(): boolean {
    return this.voter.lost && this.safeView === undefined;
  }

  /** The view that the leaders must reach before this member can vote, if it waits for one. */
  get wantedView(): number | undefined {
    const { voter } = this;
    return voter.lost ? this.safeView : voter.barred ? voter.record.view + 1 : undefined;
  }

  /**
   * A member's status has been taken in. An answer counts only if what it proved backs the view that it names.
   * Returns whether it completes the quorum.
   */
  answered(member: number, question: number | undefined, { view }: Status): boolean {
    if (question !== this.question || this.safeView !== undefined || view > this.voter.record.view + 1)
      return false;
    if (!this.committee.isQuorum(this.answers.set(member, view).keys())) return false;
    this.safeView = Math.max(...this.answers.values()) + 2;
    return true;
  }

  /** The lock is the block that a `justify` on disk certifies, so that its certificate survives a restart too. */
  private recoverIfSafe(holder: Node): void {
    const { tree, voter } = this;
    const node = voter.lost && !this.recovering ? tree.find(holder, tree.justifiedBy(holder)) : undefined;
    // If the epoch is ending, the member may have voted in the next one too, and starts over there.
    if (!node || node.view < (this.safeView ?? Infinity) || node.header.endHeight > 0) return;
    this.recovering = true;
    this.lifetime.logger.info({ view: node.view }, 'it is safe to vote again');
    this.lifetime.spawn(voter.recover(idOf(node)));
  }
}
