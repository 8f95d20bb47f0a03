/** Every bound of HotStuff. docs/security.md says what happens past each. */
export const LOG_LIMITS = {
  /** How far a block may run ahead of its `justify`. */
  depth: 64,
  /** Committed headers at hand: three links of the greatest depth, and the window of the reliability scores. */
  recentHeaders: 256,
  batchesPerBlock: 128,
  closingsPerBlock: 16,
  /** How many blocks later a closing certificate can still be recorded. */
  closingAge: 240,
  configBytes: 1 << 20,

  /** Blocks in memory: those above the log, and those that wait for their parents. */
  uncommittedBlocks: 512,
  waitingBlocks: 256,
  waitingBytes: 48 << 20,
  /** Writes that the disk may be behind by. */
  pendingWrites: 128,

  /** Submitted here and not yet committed. Each transaction counts as at least `transactionOverheadBytes`. */
  outboxBytes: 16 << 20,
  transactionOverheadBytes: 32,
  outboxSubmissions: 16_384,
  idempotencyKeys: 4096,
  /** Others' batches at a leader: from one origin, and from all. */
  poolBatchesPerOrigin: 512,
  poolBytesPerOrigin: 8 << 20,
  poolBytes: 48 << 20,

  /** From one peer. */
  messagesPerSecond: 1000,
  checksPerSecond: 20,
  servedBytesPerSecond: 16 << 20,
  banMs: 30_000,
  /** One reply to a peer that is catching up, or to a reader of the log. */
  replyBytes: 1 << 20,
  replyBlocks: 128,

  /** Measurements alone, which a slow leader can stretch, raise it no further than `measured`. */
  viewTimeoutMs: { least: 1000, unmeasured: 3000, measured: 10_000, most: 120_000 },
} as const;

/** A batch's origin, sequence and signature, and their framing. */
export const BATCH_OVERHEAD_BYTES = 128;

export function maxHeaderBytes(committeeSize: number): number {
  return 4096 + 20 * committeeSize;
}
