import { MAX_BLOCK_BYTES, type Settings } from '../../committee/index.js';

/** Every bound of HotStuff. docs/limits.md says what happens past each. */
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
  /** Another origin's batches at a leader. Their bytes count against its budget in the overlay. */
  poolBatchesPerOrigin: 512,

  /** Under broadcast, a block holds this many times `blockBytes`, up to the most that any block may. */
  broadcastBlocks: 16,
  /** Named and not yet certified, of all origins in equal shares. */
  namedBytes: 32 << 20,
  /** Committed blocks whose batches are still served by name. */
  keptOutlines: 32,
  /** The outlines that one message about missing batches covers. */
  gaps: 8,
  /** What a member that lacks batches may get from each other, as a share of what that one can broadcast to it. */
  supplyShare: 1,
  owedBatches: 4096,
  /** How long a member that has asked for no broadcasts is left out. */
  awayMs: 5000,
  /** How long the batches of an origin that has withheld one travel whole. It doubles with each relapse. */
  distrustMs: { least: 60_000, most: 960_000, amnesty: 10_000 },

  /** From one peer. */
  messagesPerSecond: 1000,
  checksPerSecond: 20,
  /** One reply to a peer that is catching up, or to a reader of the log, ends with the block that reaches this. */
  replyBytes: 256 << 10,
  readBytes: 2 << 20,
  replyBlocks: 128,

  /** Measurements alone, which a slow leader can stretch, raise it no further than `measured`. */
  viewTimeoutMs: { least: 1000, unmeasured: 3000, measured: 10_000, most: 120_000 },
} as const;

/** A batch's origin, sequence and signature, and their framing. */
export const BATCH_OVERHEAD_BYTES = 128;

/** What a block's transactions may take. `blockBytes` is there to bound the leader's burst, and a name adds nothing to that. */
export function maxBodyCost({ batches, blockBytes }: Settings): number {
  return batches === 'broadcast'
    ? Math.min(MAX_BLOCK_BYTES, LOG_LIMITS.broadcastBlocks * blockBytes)
    : blockBytes;
}

export function maxHeaderBytes(committeeSize: number): number {
  return 4096 + 20 * committeeSize;
}
