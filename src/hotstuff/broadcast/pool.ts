import { type Budget, footprintOf, type Holding, type Peer, toHex } from '../../runtime/index.js';
import { type Batch, LOG_LIMITS } from '../chain/index.js';
import type { BlockTree } from '../safety/index.js';

/** A batch as it was broadcast. Only a proposer checks it before it stands in a block. */
export interface Copy {
  readonly batch: Batch;
  readonly bytes: Uint8Array;
  readonly hash: Uint8Array;
}

/** The batches that origins have sent to all, on their budgets, until the log has them. */
export class Pool {
  /** By origin and hash, in the order of their coming. */
  private readonly origins = new Map<Peer, Map<string, { copy: Copy; holding: Holding }>>();

  constructor(
    private readonly budget: Budget<Peer>,
    private readonly tree: BlockTree,
  ) {
    tree.events.on('inserted', ({ block }) => {
      // They are needed again only if the block is given up, and their origins then send them again.
      this.forEachUpTo(block?.body.batches ?? [], (holding) => holding.spare());
    });
    tree.events.on('committed', ({ block }) =>
      this.forEachUpTo(block.body.batches, (holding, remove) => {
        holding.release();
        remove();
      }),
    );
  }

  /** An origin may have signed rivals, as it does after losing its store, so a sequence can have several. */
  add(origin: Peer, copy: Copy): void {
    const key = toHex(copy.hash);
    const kept = this.origins.get(origin) ?? new Map();
    const ahead = copy.batch.sequence - this.tree.root.sequences.next(origin);
    if (ahead < 0 || kept.has(key) || kept.size >= LOG_LIMITS.poolBatchesPerOrigin) return;
    const holding = this.budget.hold(origin, footprintOf(copy.bytes), () => kept.delete(key), 'newest-first');
    this.origins.set(origin, kept.set(key, { copy, holding }));
  }

  get(origin: Peer, hash: Uint8Array): Copy | undefined {
    return this.origins.get(origin)?.get(toHex(hash))?.copy;
  }

  *of(origin: Peer): Iterable<Copy> {
    for (const { copy } of this.origins.get(origin)?.values() ?? []) yield copy;
  }

  clear(): void {
    for (const kept of this.origins.values()) for (const { holding } of kept.values()) holding.release();
    this.origins.clear();
  }

  private forEachUpTo(
    batches: readonly Batch[],
    visit: (holding: Holding, remove: () => void) => void,
  ): void {
    for (const [origin, last] of new Map(batches.map(({ origin, sequence }) => [toHex(origin), sequence]))) {
      const kept = this.origins.get(origin);
      for (const [key, { copy, holding }] of kept ?? [])
        if (copy.batch.sequence <= last) visit(holding, () => kept?.delete(key));
    }
  }
}
