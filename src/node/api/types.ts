/**
 * The public interfaces, which mirror proto/tawa/v1/tawa.proto. The node implements them, the gRPC server and
 * client carry them, and the embedding hands them out directly. Failures are `TawaError`s. A member is its
 * index in an epoch's committee.
 */

export type Mode = 'hotstuff' | 'overlay';

export interface CallOptions {
  /** Makes a call reject with the signal's reason, and a stream end. `AbortSignal.timeout` sets a deadline. */
  readonly signal?: AbortSignal;
}

/** The epoch picks the committee and the view its tree; a view has many sequences, each with phases. */
export interface Round {
  readonly epoch: number;
  readonly view: number;
  readonly sequence: number;
  readonly phase: number;
}

/** Votes for one digest in one round. */
export interface Certificate {
  readonly round: Round;
  readonly digest: Uint8Array;
  /** Ascending. */
  readonly signers: readonly number[];
  /** For each signer, how many times its signature stands in the sum. */
  readonly multiplicities: readonly number[];
  readonly signature: Uint8Array;
  /**
   * The signers again, under `certificates: plain`: member i is bit i % 8 of byte i / 8. A certificate that is
   * passed in may have this with empty `signers` and `multiplicities`.
   */
  readonly bitmap?: Uint8Array;
}

/** A round's votes, by digest: the heaviest first, and at most four. A member that voted twice may be in two. */
export interface Tally {
  readonly round: Round;
  readonly votes: readonly Votes[];
}

export interface Votes {
  /** Checked, and perhaps of fewer than a quorum. */
  readonly certificate: Certificate;
  readonly weight: bigint;
}

/** A quorum; a blocking set, of whom one is correct; or members of at least this weight. */
export type Threshold = 'quorum' | 'blocking' | bigint;

export interface Status {
  /** Null if this node is not in the epoch's committee. */
  readonly member: number | null;
  readonly epoch: number;
  readonly view: number;
  /** The last committed block. Zero before the first, and in a sidecar. */
  readonly height: number;
  readonly leader: number;
  /** Null at the root, and outside the committee. */
  readonly parent: number | null;
  readonly children: readonly number[];
  readonly mode: Mode;
  readonly chain: string;
  /** The size of the committee. */
  readonly members: number;
  readonly state: 'voting' | 'catching-up' | 'recovering' | 'stranded' | 'observing';
  /** The lowest height that the log still holds. */
  readonly firstHeight: number;
  /** Submitted to this member and not yet committed. */
  readonly pendingBytes: number;
  readonly maxTransactionBytes: number;
  readonly pipelineDepth: number;
  readonly inFlight: number;
  /** Neighbours that this member has stopped waiting for. */
  readonly suspects: readonly number[];
  readonly version: string;
  /** A URL, or empty. */
  readonly statusPage: string;
  /** In hex, the hash of the committee file that the node started from. Empty or absent at release 0.1.0. */
  readonly committeeHash?: string;
  /** Null or absent from a node of release 0.1.0. */
  readonly diagnosis?: Diagnosis | null;
}

/** What this node knows to be wrong. Its log, metrics and page, and `tawa doctor`, all show this. */
export interface Diagnosis {
  /** `unknown`: too few members have been tried. In a large committee a member tries all only on signs of trouble. */
  readonly quorum: 'reachable' | 'unreachable' | 'unknown';
  /** This member, and those that it is connected to. */
  readonly reached: readonly number[];
  readonly unreachable: readonly Unreachable[];
  /** A sidecar's host is attached while it subscribes, and for 10 s after any other call. Empty under HotStuff. */
  readonly host: 'attached' | 'absent' | '';
  /** Of the next epoch, one entry for each file, the most approved first. */
  readonly approvals: readonly Approval[];
  /** The worst first. */
  readonly problems: readonly Problem[];
}

export interface Unreachable {
  readonly member: number;
  readonly name: string;
  readonly address: string;
  /** `configuration`: its files differ. `identity`: someone else answers at its address. `connection`: all else. */
  readonly kind: string;
  readonly reason: string;
  /** For how long. */
  readonly seconds: number;
}

export interface Approval {
  /** Of the epoch, in hex. */
  readonly hash: string;
  readonly members: readonly number[];
}

export interface Problem {
  /** A fixed word, for programs. Later releases may add some. */
  readonly code: string;
  /** A fault needs repair. A warning may pass by itself. */
  readonly severity: 'fault' | 'warning';
  /** Whom it concerns, if not only this node. */
  readonly members: readonly number[];
  readonly cause: string;
  readonly remedy: string;
}

export interface Tree {
  readonly epoch: number;
  readonly view: number;
  readonly leader: number;
  /** One for each member; null at the root. */
  readonly parents: readonly (number | null)[];
}

export interface Member {
  readonly name: string;
  readonly weight: bigint;
  readonly zone: string;
  readonly blsKey: Uint8Array;
  readonly nodeKey: Uint8Array;
  readonly address: string;
}

export interface Epoch {
  readonly epoch: number;
  readonly chain: string;
  readonly chainId: Uint8Array;
  /** Identifies the committee, its settings and its topology. */
  readonly hash: Uint8Array;
  readonly members: readonly Member[];
  /** Who holds the BLS keys. */
  readonly signing: 'tawa' | 'host';
  /** Absent at release 0.1.0, whose certificates are counted. */
  readonly certificates?: 'counted' | 'plain';
  /** The bytes whose SHA-256 is `hash`, in Tawa's own format. Empty or absent at release 0.1.0. */
  readonly config?: Uint8Array;
}

/** A committee file, and the files that it refers to by their paths from its folder. */
export interface EpochFiles {
  readonly committee: Uint8Array;
  readonly files: readonly { readonly path: string; readonly content: Uint8Array }[];
}

export interface Evidence {
  readonly kind: 'headers' | 'votes';
  readonly round: Round;
  readonly culprits: readonly number[];
  /** A document for `tawa verify`. */
  readonly json: string;
}

export interface RoundTrips {
  readonly epoch: number;
  readonly roundTrips: readonly {
    readonly from: number;
    readonly to: number;
    readonly milliseconds: number;
  }[];
}

/** What every node tells about itself. */
export interface NodeApi {
  status(options?: CallOptions): Promise<Status>;
  /** The tree of the current view. */
  tree(options?: CallOptions): Promise<Tree>;
  /** An installed epoch: the latest by default. */
  epoch(epoch?: number, options?: CallOptions): Promise<Epoch>;
  /** Proofs that members signed conflicting statements. */
  evidence(options?: CallOptions): Promise<Evidence[]>;
}

export interface Proposal {
  readonly epoch: number;
  readonly view: number;
  /** Rises within a view. */
  readonly sequence: number;
  readonly payload: Uint8Array;
  /** The next view's leader, if it is to collect the votes. */
  readonly collector?: number;
  /** Nobody is to vote on it, so it holds no place in the pipeline. */
  readonly unvoted?: boolean;
}

export interface ViewChange {
  readonly epoch: number;
  readonly view: number;
  /** The schedule's choice by default. */
  readonly leader?: number;
  /** 32 bytes that shuffle the members within their zones. */
  readonly seed?: Uint8Array;
  /** Members to keep at the leaves. */
  readonly demoted?: readonly number[];
  /** Use no relays. */
  readonly star?: boolean;
}

export interface DirectMessage {
  readonly epoch: number;
  /** All others by default. The sender may be among them. */
  readonly members?: readonly number[];
  readonly body: Uint8Array;
}

export type OverlayEvent = { /** Resumes a subscription after this event. */ readonly cursor: string } & (
  | {
      readonly kind: 'delivery';
      readonly round: Round;
      readonly origin: number;
      readonly payload: Uint8Array;
      readonly collector: number;
    }
  | {
      readonly kind: 'message';
      /** The latest installed epoch of which the sender is a member. */
      readonly epoch: number;
      readonly sender: number;
      readonly senderNodeKey: Uint8Array;
      readonly body: Uint8Array;
    }
  | { readonly kind: 'view'; readonly epoch: number; readonly view: number; readonly leader: number }
  | {
      /** Stands for events that the host will never receive. */
      readonly kind: 'gap';
      /** What a restart lost cannot be counted. */
      readonly reason: 'overflow' | 'restart';
      readonly deliveries: number;
      readonly messages: number;
      /** Of the dropped deliveries: the latest 1,024 at most. */
      readonly rounds: readonly Round[];
      readonly description: string;
    }
);

/** What a shared round came to, checked. From each collector there is at most one split, and then one certificate. */
export type OutcomeEvent = { readonly cursor: string } & (
  | { readonly kind: 'certificate'; readonly certificate: Certificate }
  /** A quorum has voted, but for no one digest so far. */
  | ({ readonly kind: 'split' } & Tally)
);

export interface SubscribeOptions extends CallOptions {
  /** Of the last event handled. Without it, the stream begins with the first event since the node started. */
  readonly cursor?: string;
  /** Begin with the next event instead. */
  readonly onlyNew?: boolean;
}

/** Where a round's votes go, and who hears what they come to. */
export interface CollectionOptions extends CallOptions {
  /** Collects the votes that name it, in place of the round's usual collector. */
  readonly collector?: number;
  /** At the collector, sends the outcome down the tree. Elsewhere, asks for it if it does not come. */
  readonly share?: boolean;
}

export interface CountOptions extends CollectionOptions {
  /** A threshold that one digest must reach; or, by default, that a quorum has voted for anything at all. */
  readonly until?: Threshold | 'anything';
}

export interface VerifyOptions extends CallOptions {
  /** A quorum by default. */
  readonly threshold?: Threshold;
}

export interface VoteOptions extends CollectionOptions {
  /** Under `signing: host`, the host's BLS signature on the digest. */
  readonly signature?: Uint8Array;
}

/** Both reject with the code `expired` if the round ends without a quorum. Either may be left unawaited. */
export interface Aggregation {
  /** The first quorum for any one digest. */
  readonly quorum: Promise<Certificate>;
  /** For the same digest, with every vote that came in time. */
  readonly closing: Promise<Certificate>;
}

/** Broadcast and vote collection for a host's own consensus protocol. */
export interface OverlayApi {
  /** At the leader: sends a payload to all, once the pipeline has room. One payload a sequence, for ever. */
  disseminate(proposal: Proposal, options?: CallOptions): Promise<void>;
  subscribe(options?: SubscribeOptions): AsyncIterable<OverlayEvent>;
  /** The same stream, with the outcomes of shared rounds too. */
  subscribeWithOutcomes(options?: SubscribeOptions): AsyncIterable<OverlayEvent | OutcomeEvent>;
  /** Votes for a 32-byte digest. One digest a round, for ever. */
  vote(round: Round, digest: Uint8Array, options?: VoteOptions): Promise<void>;
  /** At the round's collector. */
  aggregate(round: Round, options?: CollectionOptions): Aggregation;
  /** At the round's collector. Rejects with `expired` if the round ends before the votes meet the goal. */
  count(round: Round, options?: CountOptions): Promise<Tally>;
  verify(certificate: Certificate, options?: VerifyOptions): Promise<boolean>;
  /** One attempt, which depends on no tree. Returns the members whose copy was dropped before it left. */
  send(message: DirectMessage, options?: CallOptions): Promise<number[]>;
  enterView(change: ViewChange, options?: CallOptions): Promise<Tree>;
  /** Adds a later epoch, in view 0. The one before stays installed, so that its rounds can finish. */
  installEpoch(files: EpochFiles, options?: CallOptions): Promise<Epoch>;
}

/** Where a transaction stands in the log. */
export interface Receipt {
  readonly height: number;
  /** In the block's `transactions`. */
  readonly index: number;
}

export interface Block {
  readonly height: number;
  readonly epoch: number;
  readonly view: number;
  readonly hash: Uint8Array;
  readonly proposer: number;
  readonly transactions: readonly Uint8Array[];
}

export interface SubmitOptions extends CallOptions {
  /** A call that repeats a recent key at the same member submits nothing, and answers for the first call. */
  readonly key?: string;
  /** Resolve without receipts, as soon as the transactions are on the member's disk. */
  readonly acceptOnly?: boolean;
}

export interface CommitsOptions extends CallOptions {
  /** The lowest height that the log holds, by default. */
  readonly fromHeight?: number;
  /** Wait for new blocks, rather than end at the present height. */
  readonly follow?: boolean;
}

/** The replicated log. */
export interface LogApi {
  /** Resolves once all are committed, in this order. Rejects with `exhausted` while the mempool is full. */
  submit(transactions: readonly Uint8Array[], options?: SubmitOptions): Promise<Receipt[]>;
  commits(options?: CommitsOptions): AsyncIterable<Block>;
  /** A JSON document for `tawa verify`. */
  proof(height: number, options?: CallOptions): Promise<string>;
  /** The epoch begins once a quorum of members has approved the same one. */
  approveEpoch(files: EpochFiles, options?: CallOptions): Promise<Epoch>;
}

/** All that a node serves. Only the part of its mode answers; the other rejects with `precondition`. */
export interface Api extends NodeApi {
  /** Between up to three members of each zone. */
  measureRoundTrips(options?: CallOptions): Promise<RoundTrips>;
  readonly overlay: OverlayApi;
  readonly log: LogApi;
}
