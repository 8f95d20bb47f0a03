import type { Change, Storage } from '../../runtime/index.js';
import { batchWindowCodec, type BatchWindowRecord, intact, WINDOW_KEY } from '../chain/index.js';

/**
 * How many of a member's batches can be out beyond those in its log. It fills the deepest pipeline. A member that
 * lost its store relies on what its earlier self kept to, so no release may change this number.
 */
export const BATCH_WINDOW = 256;

/**
 * Says how far ahead of its log a member may sign batches.
 *
 * A sequence is contested if the member may have signed another batch for it before it lost its store. A leader
 * can then commit either. If the old one took sequence n while the member's batch n + 1 was out, that batch would
 * overtake the one that lost, and a signature cannot be called back. So while the next sequence is contested, the
 * member signs for that one alone. Nobody can tell it which old batches exist, but none lies `BATCH_WINDOW` or
 * more beyond the log as it was at the loss.
 */
export class BatchWindow {
  /** A height that the log had not passed when the store was lost. */
  private lossHeight: number | undefined;

  private constructor(private record: BatchWindowRecord) {}

  static async load(storage: Storage): Promise<BatchWindow> {
    const stored = await storage.get(WINDOW_KEY);
    return new BatchWindow(
      stored
        ? intact(batchWindowCodec.decode(stored), 'the window of batches')
        : { contestedBelow: 0, inheritedBelow: 0 },
    );
  }

  /** The first sequence that may not be signed while the log takes `next`. */
  end(next: number): number {
    return next + (this.isContested(next) ? 1 : BATCH_WINDOW);
  }

  isContested(sequence: number): boolean {
    return sequence < (this.record.contestedBelow ?? Infinity);
  }

  /** Whether the batch was found in an old copy of the store, so that it may since have been signed again. */
  isInherited(sequence: number): boolean {
    return sequence < this.record.inheritedBelow;
  }

  /** The store is new or an old copy, and the batches in it lie below `inheritedBelow`. */
  lose(inheritedBelow: number): Change[] {
    return this.save({ inheritedBelow });
  }

  /**
   * The log has reached `height`, and takes `next`.
   *
   * @param lockHeight Given once the member has recovered. Its lock then extends all that it had ever committed.
   */
  reached(height: number, next: number, lockHeight: number | undefined): Change[] {
    if (this.record.contestedBelow !== undefined) return [];
    this.lossHeight ??= lockHeight;
    return height < (this.lossHeight ?? Infinity) ? [] : this.contestFrom(next);
  }

  /** The log holds a batch that this store knows nothing of. Where none was expected, more may follow. */
  sawUnknown(sequence: number): Change[] {
    return this.isContested(sequence) ? [] : this.contestFrom(sequence + 1);
  }

  private contestFrom(sequence: number): Change[] {
    return this.save({ ...this.record, contestedBelow: sequence + BATCH_WINDOW });
  }

  private save(record: BatchWindowRecord): Change[] {
    this.record = record;
    return [{ key: WINDOW_KEY, value: batchWindowCodec.encode(record) }];
  }
}
