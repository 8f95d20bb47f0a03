import { type Certificate, SIGNATURE_BYTES } from '../../crypto/index.js';
import { HASH_BYTES, type Scope, toHex } from '../../runtime/index.js';
import type { NewView } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import { type BlockTree, compareRank, type Tally, type Verifier } from '../safety/index.js';
import type { BlockId } from '../types.js';

/**
 * What the leader of a view that timeouts began does before it proposes: it hears from a quorum, whose highest
 * certificates cover every lock under three chains, and adds their last votes up in case a collector died on them.
 */
export class NewViews {
  /** The leader may propose, on the highest certificate. */
  done = false;
  private readonly heard = new Set<number>();
  private readonly lastVotes = new Map<
    string,
    { readonly block: BlockId; readonly tally: Tally<Certificate> }
  >();
  private waited: boolean;
  private finishing = false;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    readonly view: number,
    waitMs: number,
    private readonly onDone: () => void,
  ) {
    this.waited = !verifier.rules.leaderWaits;
    if (this.waited) return;
    scope.after(waitMs, () => {
      this.waited = true;
      this.finishIfDue();
    });
  }

  /** The member's status has been taken in already. */
  received(member: number, { lastVote, signature }: NewView): void {
    const { peers } = this;
    if (this.heard.has(member) || this.finishing) return;
    this.heard.add(member);
    if (lastVote?.hash.length === HASH_BYTES && signature.length === SIGNATURE_BYTES) {
      const key = `${lastVote.view} ${lastVote.height} ${toHex(lastVote.hash)}`;
      const votes = this.lastVotes.get(key) ?? {
        block: lastVote,
        tally: this.verifier.tallyVotes(lastVote, peers.blame),
      };
      this.lastVotes.set(key, votes);
      votes.tally.add(member, signature);
    }
    this.finishIfDue();
  }

  private finishIfDue(): void {
    const { committee } = this.peers;
    const due = this.waited ? committee.isQuorum(this.heard) : this.heard.size === committee.size;
    if (!due || this.finishing) return;
    this.finishing = true;
    this.scope.spawn(this.finish());
  }

  private async finish(): Promise<void> {
    for (const { block, tally } of this.lastVotes.values()) {
      const certificate = compareRank(block, this.tree.certified) > 0 ? await tally.quorum() : undefined;
      if (certificate) this.tree.certify(certificate);
    }
    this.done = true;
    this.onDone();
  }
}
