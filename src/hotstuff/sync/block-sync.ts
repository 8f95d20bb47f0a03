import { equalBytes, type Lifetime } from '../../runtime/index.js';
import { type Block, idOf, LOG_LIMITS } from '../chain/index.js';
import type { BlockTree } from '../safety/index.js';
import type { BlockId } from '../types.js';
import { bytesOf } from './fetch-window.js';
import type { Intake } from './intake.js';
import type { LogSync } from './log-sync.js';
import type { Requests } from './requests.js';
import type { Sources } from './sources.js';

export interface BlockSyncParts {
  readonly blockBytes: number;
  readonly tree: BlockTree;
  readonly intake: Intake;
  readonly sources: Sources;
  readonly requests: Requests;
  readonly logSync: LogSync;
  /** Takes in the certificate of a proposal that waits for its parent. */
  learnFrom(proposal: Block): Promise<void>;
}

/**
 * Fetches the highest certified block and its ancestors above the log. Only a certificate vouches for a hash, so
 * the parents of a mere proposal are never fetched: the overlay brings them, or a later certificate covers them.
 */
export class BlockSync {
  private running = false;
  private learnedFrom: Block | undefined;

  constructor(
    private readonly scope: Lifetime,
    private readonly parts: BlockSyncParts,
  ) {}

  /** Call it whenever a block may be missing. `urgent` is for a leader, whom everyone waits for. */
  poke(urgent = false): void {
    const { tree, intake } = this.parts;
    if (this.running || this.scope.stopped || tree.ended) return;
    const proposal = intake.latestProposed;
    if (intake.missingBelow(tree.certified) || (proposal && proposal !== this.learnedFrom))
      this.scope.spawn(this.run(urgent));
  }

  private async run(urgent: boolean): Promise<void> {
    const { tree, intake, requests } = this.parts;
    const proposal = intake.latestProposed;
    const { certified } = tree;
    this.running = true;
    if (!urgent) await requests.allowForTree();
    this.learnedFrom = intake.latestProposed;
    const isStuck = intake.missingBelow(certified) || (proposal && intake.missingBelow(proposal));
    if (isStuck && this.learnedFrom) await this.parts.learnFrom(this.learnedFrom);
    if (isStuck) await this.descend();
    this.running = false;
    this.poke();
  }

  /** Waiting blocks can be displaced, so the way down is remembered, and climbed again once it meets the tree. */
  private async descend(): Promise<void> {
    const { scope } = this;
    const { tree, intake, sources, requests, logSync } = this.parts;
    let way: BlockId[] = [];
    // The size of a missing block is unknown, so it is taken to be like those above it.
    const above = intake.latestProposed;
    let blockBytes = above ? bytesOf([above]) : this.parts.blockBytes;
    for (let failures = 0; !scope.stopped && !tree.ended;) {
      const missing = intake.missingBelow(way.at(-1) ?? tree.certified);
      if (!missing) {
        if (!way.pop()) return;
        await intake.idle;
        continue;
      }
      const [peer] = sources.anyone();
      const gap = missing.height - tree.root.height;
      if (!peer || gap > LOG_LIMITS.uncommittedBlocks || logSync.state !== 'level') {
        // The log is the way to go. The reply tells how long this peer's is.
        if (peer) await requests.ask(peer, {}, 0);
        return requests.allowForTree();
      }
      const wanted = Math.min(gap, Math.max(missing.height - tree.tip.height, 2 ** way.length));
      const count = Math.max(1, Math.min(wanted, Math.floor(requests.requestBytes / blockBytes)));
      const blocks = await requests.blocks(peer, { ...missing, count }, count * blockBytes, failures);
      if (blocks.length > 0) blockBytes = Math.max(...blocks.map((block) => bytesOf([block])));
      const [lowest] = blocks;
      const isDeadEnd =
        lowest?.height === tree.root.height + 1 && !equalBytes(lowest.header.parent, tree.root.hash);
      if (lowest && !isDeadEnd && way.length < LOG_LIMITS.uncommittedBlocks) {
        for (const block of blocks) intake.add(block, false);
        way.push(idOf(lowest));
        await intake.idle;
        // Neither in the tree nor waiting: it was refused, and asking again at once would change nothing.
        if (intake.missingBelow(lowest)?.height !== lowest.height) continue;
      }
      if (lowest || failures % 8 === 7) way = [];
      await requests.backOff(++failures);
    }
  }
}
