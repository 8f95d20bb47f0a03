import type { Certificate } from '../crypto/index.js';
import type { Listeners, Peer } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';

/** Transactions that one member submitted together. Its origin and sequence stand in the log once. */
export interface CommittedBatch {
  readonly origin: Peer;
  readonly sequence: number;
  readonly transactionCount: number;
  readonly transactionBytes: number;
  transactions(): Uint8Array[];
}

export interface CommittedBlock {
  readonly epoch: number;
  readonly view: number;
  /** From 1, without gaps, across epochs. */
  readonly height: number;
  readonly hash: Uint8Array;
  readonly proposer: number;
  readonly batches: readonly CommittedBatch[];
  /** Closing certificates of earlier blocks. */
  readonly closings: readonly Certificate[];
}

/** Where a transaction stands in the log. */
export interface Receipt {
  readonly height: number;
  /** Among the block's transactions. */
  readonly index: number;
}

export interface Submission {
  /** Resolves once the transactions are on this member's disk. From then on they commit exactly once,
   * unless the member leaves the committee and a second epoch ends before they do. */
  readonly accepted: Promise<void>;
  /** One receipt for each transaction, once all are in this member's log on disk. */
  readonly committed: Promise<Receipt[]>;
}

export interface HotStuffEvents {
  /** In order, once the block is on disk. Not repeated after a restart: use `read`. */
  commit: CommittedBlock;
  /** This member proposed a block. */
  proposal: { readonly height: number; readonly hash: Uint8Array };
  view: {
    readonly epoch: number;
    readonly view: number;
    readonly leader: number;
    readonly cause: 'start' | 'timeouts' | 'certificate' | 'handover';
  };
}

export interface BlockId {
  readonly view: number;
  readonly height: number;
  readonly hash: Uint8Array;
}

export interface HotStuffStatus {
  readonly epoch: number;
  readonly view: number;
  readonly leader: number;
  /** Undefined if this node is not in the epoch's committee. */
  readonly member: number | undefined;
  /** Committed and on disk. */
  readonly height: number;
  /** The lowest height that the log still holds. */
  readonly firstHeight: number;
  readonly certified: BlockId;
  readonly lock: BlockId;
  /** `stranded`: peers have pruned what it lacks. `recovering`: it lost its store and may not vote yet. */
  readonly state: 'voting' | 'catching-up' | 'recovering' | 'stranded' | 'observing';
  /** Submitted here and not yet committed. */
  readonly pendingBytes: number;
  readonly viewTimeoutMs: number;
}

/** The members whose latest approval of the next epoch is for one configuration. Their signatures may be unchecked. */
export interface PendingApproval {
  readonly hash: Uint8Array;
  /** Ascending. */
  readonly members: readonly number[];
}

/** Shows that the first of `chain` is committed. Headers are `BlockHeader` messages, as they were hashed. */
export interface CommitProof {
  /** Consecutive headers, up to the block that the commit rule names. */
  readonly chain: readonly Uint8Array[];
  /** Each one's `justify` certifies the header before it: two under three chains, one under two. */
  readonly links: readonly Uint8Array[];
  /** For the last link. */
  readonly certificate: Certificate;
}

/** A commit proof that an outsider can follow from the first committee. */
export interface LogProof {
  /** For each earlier epoch, the proof of its last block and the configuration that this block names. */
  readonly epochs: readonly { readonly proof: CommitProof; readonly nextConfig: Uint8Array }[];
  readonly proof: CommitProof;
  /** The block's `BlockBody` message, which holds its transactions. */
  readonly body: Uint8Array;
}

/** A replicated log. Wrong calls throw, or reject with, a `TawaError`. */
export interface HotStuff {
  /**
   * The transactions commit in this order. Throws `exhausted` while the mempool is full. A call that repeats
   * a recent `key`, also after a restart, submits nothing and follows the first call's transactions.
   */
  submit(transactions: readonly Uint8Array[], key?: string): Submission;
  /** Committed blocks from a height on: at most `limit`, and a few megabytes. Rejects `expired` if pruned. */
  read(fromHeight: number, limit: number): Promise<CommittedBlock[]>;
  proof(height: number): Promise<LogProof>;
  /** Signs this member's approval of the next epoch, whose proofs of possession the caller has checked. */
  approve(next: Epoch): Promise<void>;
  /** As this member has heard them since it started, the most approved first. */
  approvals(): PendingApproval[];
  status(): HotStuffStatus;
  readonly on: Listeners<HotStuffEvents>['on'];
  stop(): void;
}
