import { type Peer, toHex } from '../runtime/index.js';
import type { Sequences } from './batches.js';
import { LOG_LIMITS } from './limits.js';
import type { Batch } from './messages.js';

export interface Pooled {
  readonly batch: Batch;
  /** What it takes of a block. */
  readonly cost: number;
}

interface Queue {
  readonly batches: Map<number, Pooled>;
  bytes: number;
}

/** Checked batches that wait at a leader. Their origins keep them too, so one that is refused here is not lost. */
export class Mempool {
  /** In the order of their next turns. */
  private readonly queues = new Map<Peer, Queue>();
  private bytes = 0;

  /** Whether a batch is new and fits. An origin's next one always fits, so that nobody can crowd it out. */
  wants(batch: Batch, sequences: Sequences): boolean {
    const origin = toHex(batch.origin);
    const queue = this.queues.get(origin);
    const ahead = batch.sequence - sequences.next(origin);
    if (ahead < 0 || queue?.batches.has(batch.sequence)) return false;
    const hasRoom = (queue?.bytes ?? 0) < LOG_LIMITS.poolBytesPerOrigin && this.bytes < LOG_LIMITS.poolBytes;
    return ahead === 0 || (hasRoom && ahead < LOG_LIMITS.poolBatchesPerOrigin);
  }

  add(pooled: Pooled): void {
    const { origin, sequence, transactions } = pooled.batch;
    const queue = this.queues.get(toHex(origin)) ?? { batches: new Map(), bytes: 0 };
    if (queue.batches.has(sequence)) return;
    this.queues.set(toHex(origin), queue);
    queue.batches.set(sequence, pooled);
    queue.bytes += transactions.length;
    this.bytes += transactions.length;
  }

  hasNext(sequences: Sequences): boolean {
    return [...this.queues].some(([origin, queue]) => queue.batches.has(sequences.next(origin)));
  }

  /** Removes a block's worth: one batch from each origin in turn, starting with `urgent` ones. */
  take(sequences: Sequences, blockBytes: number, urgent: Iterable<Peer>): Batch[] {
    const taken: Batch[] = [];
    const turns = [...new Set([...urgent, ...this.queues.keys()])].map((origin) => ({
      origin,
      sequence: sequences.next(origin),
    }));
    let room = blockBytes;
    for (const { origin, sequence } of turns) {
      const queue = this.queues.get(origin);
      const pooled = queue?.batches.get(sequence);
      // An origin whose batch does not fit keeps its place, so it comes first in the next block.
      if (!queue || !pooled || pooled.cost > room) continue;
      this.remove(queue, pooled.batch);
      this.queues.delete(origin);
      if (queue.batches.size > 0) this.queues.set(origin, queue);
      room -= pooled.cost;
      if (taken.push(pooled.batch) === LOG_LIMITS.batchesPerBlock) break;
      turns.push({ origin, sequence: sequence + 1 });
    }
    return taken;
  }

  /** Drops what the log holds. */
  prune(committed: Sequences): void {
    for (const [origin, queue] of this.queues) {
      for (const { batch } of queue.batches.values())
        if (batch.sequence < committed.next(origin)) this.remove(queue, batch);
      if (queue.batches.size === 0) this.queues.delete(origin);
    }
  }

  private remove(queue: Queue, { sequence, transactions }: Batch): void {
    queue.batches.delete(sequence);
    queue.bytes -= transactions.length;
    this.bytes -= transactions.length;
  }
}
