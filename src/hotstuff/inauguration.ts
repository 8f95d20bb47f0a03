import { SignerSet } from '../committee/index.js';
import { SIGNATURE_BYTES, voteMessage } from '../crypto/index.js';
import type { VotePool } from '../overlay/index.js';
import { HASH_BYTES, toHex } from '../runtime/index.js';
import { roundOf } from './block.js';
import type { BlockTree } from './block-tree.js';
import type { Context } from './context.js';
import type { NewView } from './messages.js';
import { compareRank } from './rules.js';
import type { BlockId } from './types.js';

/**
 * What the leader of a view that timeouts began does before it proposes: it hears from a quorum, whose highest
 * certificates cover every lock under three chains, and adds their last votes up in case a collector died on them.
 */
export class Inauguration {
  /** The leader may propose, on the highest certificate. */
  done = false;
  private readonly heard = new Set<number>();
  private readonly lastVotes = new Map<string, { readonly block: BlockId; readonly pool: VotePool }>();
  private waited: boolean;
  private finishing = false;

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    readonly view: number,
    waitMs: number,
    private readonly onDone: () => void,
  ) {
    this.waited = !context.rules.leaderWaits;
    if (this.waited) return;
    context.after(waitMs, () => {
      this.waited = true;
      this.finishIfDue();
    });
  }

  /** The member's status has been taken in already. */
  greeted(member: number, { lastVote, signature }: NewView): void {
    const { context } = this;
    if (this.heard.has(member) || this.finishing) return;
    this.heard.add(member);
    if (lastVote?.hash.length === HASH_BYTES && signature.length === SIGNATURE_BYTES) {
      const key = `${lastVote.view} ${lastVote.height} ${toHex(lastVote.hash)}`;
      const message = voteMessage(
        context.committee,
        roundOf(context.committee.epoch, lastVote),
        lastVote.hash,
      );
      const votes = this.lastVotes.get(key) ?? { block: lastVote, pool: context.pool(message) };
      this.lastVotes.set(key, votes);
      votes.pool.add(member, { signers: SignerSet.of(member), signature });
    }
    this.finishIfDue();
  }

  private finishIfDue(): void {
    const { committee } = this.context;
    const due = this.waited ? committee.isQuorum(this.heard) : this.heard.size === committee.size;
    if (!due || this.finishing) return;
    this.finishing = true;
    this.context.spawn(this.finish());
  }

  private async finish(): Promise<void> {
    for (const { block, pool } of this.lastVotes.values()) {
      const quorum = compareRank(block, this.tree.certified) > 0 ? await pool.quorum() : undefined;
      if (quorum)
        this.tree.certify({
          round: roundOf(this.context.committee.epoch, block),
          digest: block.hash,
          ...quorum,
        });
    }
    this.done = true;
    this.onDone();
  }
}
