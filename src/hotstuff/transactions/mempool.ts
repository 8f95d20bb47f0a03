import { type Budget, footprintOf, type Holding, type Peer, toHex } from '../../runtime/index.js';
import { type Batch, LOG_LIMITS, type Sequences } from '../chain/index.js';
import type { BlockTree } from '../safety/index.js';

export interface Pooled {
  readonly batch: Batch;
  /** What it takes of a block. */
  readonly cost: number;
}

/** Batches that a block need only name. They count against `mostCost`, and not against the size of a block. */
export interface Naming {
  readonly mostCost: number;
  isNamed(batch: Batch): boolean;
  /** Whether a batch should wait for the next block, since this one already carries `wholeCost` whole. */
  mustWait(batch: Batch, wholeCost: number): boolean;
}

interface Waiting extends Pooled {
  /** A batch before it was missing when it came. */
  readonly skips: boolean;
  /** Undefined for this member's own, and for the next that the log takes of an origin. */
  readonly holding: Holding | undefined;
}

/**
 * Checked batches that wait at a leader, on their origins' budgets. The origins keep them too, so one that is refused
 * or displaced here is not lost. An origin's next batch always stays, since others may be timing the leader on it.
 */
export class Mempool {
  /** In the order of their next turns. */
  private readonly queues = new Map<Peer, Map<number, Waiting>>();

  constructor(
    private readonly self: Peer,
    private readonly budget: Budget<Peer>,
    private readonly tree: Pick<BlockTree, 'root' | 'tip'>,
  ) {}

  /** Whether a batch is new and fits. One that skips a number gets only room that nobody else wants. */
  wants(batch: Batch): boolean {
    const origin = toHex(batch.origin);
    const ahead = batch.sequence - this.tree.root.sequences.next(origin);
    if (ahead < 0 || ahead >= LOG_LIMITS.poolBatchesPerOrigin || this.queues.get(origin)?.has(batch.sequence))
      return false;
    if (ahead === 0) return true;
    const bytes = footprintOf(batch.transactions);
    return this.skips(origin, batch) ? this.budget.hasRoom(origin, bytes) : this.budget.admits(origin, bytes);
  }

  add({ batch, cost }: Pooled): void {
    const { sequence, transactions } = batch;
    const origin = toHex(batch.origin);
    if (this.queues.get(origin)?.has(sequence)) return;
    const isFree = origin === this.self || sequence === this.tree.root.sequences.next(origin);
    const holding = isFree
      ? undefined
      : this.budget.hold(
          origin,
          footprintOf(transactions),
          () => this.remove(origin, sequence),
          'newest-first',
        );
    const skips = !isFree && this.skips(origin, batch);
    if (skips) holding?.spare();
    const queue = this.queues.get(origin) ?? new Map();
    this.queues.set(origin, queue.set(sequence, { batch, cost, skips, holding }));
  }

  hasNext(sequences: Sequences): boolean {
    return [...this.queues].some(([origin, queue]) => queue.has(sequences.next(origin)));
  }

  /** Whether a block would carry a batch whole, or else be at least half full. */
  isPressing(sequences: Sequences, { mostCost, isNamed }: Naming): boolean {
    let [cost, count] = [0, 0];
    for (const [origin, queue] of this.queues) {
      for (let next = sequences.next(origin), waiting; (waiting = queue.get(next)); next++) {
        cost += waiting.cost;
        if (!isNamed(waiting.batch) || 2 * cost >= mostCost || 2 * ++count >= LOG_LIMITS.batchesPerBlock)
          return true;
      }
    }
    return false;
  }

  /** Removes a block's worth: one batch from each origin in turn. turn.ts holds a leader to this order. */
  take(sequences: Sequences, blockBytes: number, naming?: Naming): Batch[] {
    const taken: Batch[] = [];
    const turns = [...this.queues.keys()].map((origin) => ({ origin, sequence: sequences.next(origin) }));
    const room = { whole: blockBytes, all: naming?.mostCost ?? blockBytes };
    for (const { origin, sequence } of turns) {
      const queue = this.queues.get(origin);
      const waiting = queue?.get(sequence);
      const cost = waiting?.cost ?? 0;
      const wholeCost = waiting && naming?.isNamed(waiting.batch) ? 0 : cost;
      // An origin whose batch does not fit keeps its place, so it comes first in the next block.
      if (!queue || cost > room.all || wholeCost > room.whole) continue;
      if (waiting && naming?.mustWait(waiting.batch, blockBytes - room.whole)) continue;
      this.queues.delete(origin);
      this.queues.set(origin, queue);
      if (!waiting) continue;
      this.remove(origin, sequence);
      room.all -= cost;
      room.whole -= wholeCost;
      if (taken.push(waiting.batch) === LOG_LIMITS.batchesPerBlock) break;
      turns.push({ origin, sequence: sequence + 1 });
    }
    return taken;
  }

  /** Drops what the log holds, which makes another batch the next of its origin. */
  prune(committed: readonly Batch[]): void {
    for (const batch of committed) {
      const origin = toHex(batch.origin);
      this.remove(origin, batch.sequence);
      this.queues
        .get(origin)
        ?.get(batch.sequence + 1)
        ?.holding?.release();
    }
  }

  /** At the end of the epoch. */
  clear(): void {
    for (const [origin, queue] of this.queues)
      for (const sequence of queue.keys()) this.remove(origin, sequence);
  }

  private skips(origin: Peer, { sequence }: Batch): boolean {
    if (sequence <= this.tree.tip.sequences.next(origin)) return false;
    return this.queues.get(origin)?.get(sequence - 1)?.skips ?? true;
  }

  private remove(origin: Peer, sequence: number): void {
    const queue = this.queues.get(origin);
    queue?.get(sequence)?.holding?.release();
    queue?.delete(sequence);
    if (queue?.size === 0) this.queues.delete(origin);
  }
}
