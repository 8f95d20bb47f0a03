/** In blocks. The most is enough for one origin to fill a pipeline alone. */
const BLOCKS = { least: 1, first: 2, most: 16 };
/** However small the blocks, a few packets make no queue. */
const BYTES = { least: 4 << 10, most: 4 << 20 };
/**
 * A batch is prompt if it is in a block within this share of a view timeout or, for an origin far from the others,
 * within this many times its shortest wait.
 */
const PROMPT = { timeouts: 0.5, shortestWaits: 1.5 };

/**
 * How many bytes of its batches an origin sends ahead of the chain. More than the leader soon takes would only queue,
 * ahead of the pieces that the origin relays and of the votes that the leader needs.
 */
export class SendWindow {
  readonly mostBytes: number;
  bytes: number;
  /** Whether it holds a batch back. Only then does a prompt one show that it is too small. */
  isFull = false;
  private readonly leastBytes: number;
  private shortestWaitMs = Infinity;

  /** @param termBlocks How many blocks one proposer can fill, or 0 for any number. */
  constructor(blockBytes: number, termBlocks: number) {
    this.mostBytes = Math.min(BYTES.most, blockBytes * Math.min(BLOCKS.most, termBlocks || Infinity));
    this.leastBytes = Math.min(this.mostBytes, Math.max(BYTES.least, blockBytes * BLOCKS.least));
    this.bytes = Math.min(this.mostBytes, Math.max(BYTES.least, blockBytes * BLOCKS.first));
  }

  /** A batch has appeared in a block. A window of prompt ones doubles it, and one of late ones halves it. */
  noteProposed(cost: number, waitMs: number, timeoutMs: number): void {
    this.shortestWaitMs = Math.min(this.shortestWaitMs, waitMs);
    const promptMs = Math.max(PROMPT.timeouts * timeoutMs, PROMPT.shortestWaits * this.shortestWaitMs);
    if (waitMs > promptMs) this.bytes = Math.max(this.leastBytes, this.bytes - cost / 2);
    else if (this.isFull) this.bytes = Math.min(this.mostBytes, this.bytes + cost);
  }

  /** A view has failed, or a batch seems lost. */
  collapse(): void {
    this.bytes = this.leastBytes;
  }
}
