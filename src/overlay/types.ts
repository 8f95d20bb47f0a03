import type { Certificate, Cryptography, Round } from '../crypto/index.js';
import type { Lane, Peer, Runtime, Transport } from '../runtime/index.js';
import type { Epoch, Tree, ViewPlan } from '../topology/index.js';

export interface OverlayInit {
  readonly runtime: Runtime;
  readonly transport: Transport;
  readonly cryptography: Cryptography;
  /** For experiments: false gives a plain tree, with no acknowledgements, second chances or closing wait. */
  readonly fallback?: boolean;
  /** For experiments: a fixed pipeline depth in place of the measured one. */
  readonly depth?: number;
}

/** The leader defaults to the schedule's, and the rest to the planned tree. */
export interface ViewChange extends Partial<ViewPlan> {
  readonly epoch: number;
  readonly view: number;
}

export interface Proposal {
  readonly epoch: number;
  readonly view: number;
  /** Rises within a view. */
  readonly sequence: number;
  readonly payload: Uint8Array;
  /** The next view's leader, if it is to collect the votes. Its tree then carries the round. */
  readonly collector?: number;
}

export interface Delivery {
  /** In phase 0. */
  readonly round: Round;
  /** The view's leader, whose signature came with the payload. */
  readonly origin: number;
  readonly payload: Uint8Array;
  /** The tree that the leader chose for the round; its root collects. A host may decline over it. */
  readonly plan: ViewPlan;
}

/** Both promises reject with the code `expired` if the round ends without a quorum. */
export interface Aggregation {
  /** The first quorum for any one digest. */
  readonly quorum: Promise<Certificate>;
  /** For the same digest, once every member has voted or had its second chance. */
  readonly closing: Promise<Certificate>;
}

export interface DirectMessage {
  readonly from: Peer;
  readonly body: Uint8Array;
}

/** Two conflicting signed statements. `bytes` is an `Evidence` message, which `verifyEvidence` checks. */
export interface Evidence {
  readonly kind: 'headers' | 'votes';
  readonly round: Round;
  readonly culprits: readonly number[];
  readonly bytes: Uint8Array;
}

/** What a relay or the collector saw of a round, when it first reported or closed it. */
export interface RoundSummary {
  readonly round: Round;
  readonly role: 'relay' | 'collector';
  /** From the round's start here until the relay's report or the collector's quorum. */
  readonly latencyMs: number;
  readonly signers: readonly number[];
  /** Signers that needed a second chance. */
  readonly late: readonly number[];
  /** At the collector, members without a vote; at a relay, children without one. */
  readonly missing: readonly number[];
}

export interface FallbackUse {
  readonly epoch: number;
  /**
   * `second-chance`: this collector asked `member` directly. `fetch`: this member asked `member` for pieces.
   * `foster`: this member sent its votes to `member`, not its parent. `adopt`: it took an orphan's votes.
   */
  readonly kind: 'second-chance' | 'fetch' | 'foster' | 'adopt';
  readonly member: number;
}

export interface OverlayEvents {
  /** Each payload once, the leader's own too, not always in order. */
  delivery: Delivery;
  message: DirectMessage;
  /** The view changed: by the host's word, or because more than a third of the weight announced it. */
  view: { readonly epoch: number; readonly plan: ViewPlan };
  /** The installed epochs changed. The transport admits their members, and nobody else. */
  epochs: readonly Epoch[];
  evidence: Evidence;
  round: RoundSummary;
  fallback: FallbackUse;
  /** A peer's frame was refused. `reason` is one of a few fixed words. */
  refusal: { readonly from: Peer; readonly reason: string };
}

export interface OverlayStatus {
  readonly epoch: Epoch;
  /** Undefined if this node is not in the epoch's committee. */
  readonly member: number | undefined;
  readonly plan: ViewPlan;
  readonly tree: Tree;
  /** How many rounds the pipeline admits, and how many it holds. */
  readonly depth: number;
  readonly inFlight: number;
  readonly openRounds: number;
  /** Neighbours that this member does not wait for. */
  readonly suspects: readonly number[];
}

/** The overlay's whole interface. Wrong calls throw, or reject with, a `TawaError`. */
export interface Overlay {
  readonly self: Peer;
  /** Adds an epoch, in view 0. The two latest stay installed, so the old one's rounds can finish. */
  install(epoch: Epoch): void;
  /** Earlier views stay open for a bounded time. A leader may repeat its view to change the tree. */
  enterView(change: ViewChange): void;
  /** Resolves when the pipeline has room, so that a leader can build its payload at the last moment. */
  ready(epoch: number, signal?: AbortSignal): Promise<void>;
  /** At the view's leader: waits for room, then sends the payload to all. */
  disseminate(proposal: Proposal, signal?: AbortSignal): Promise<void>;
  /**
   * Votes for a 32-byte digest, with the host's own signature if it keeps its key. A rival digest is refused
   * while the round is open; remembering across restarts is the caller's duty.
   */
  vote(round: Round, digest: Uint8Array, signature?: Uint8Array): Promise<void>;
  /** At the round's collector. It may be called at any time while the round is open. */
  aggregate(round: Round): Aggregation;
  verify(certificates: readonly Certificate[]): Promise<boolean>;
  /** One attempt at a direct message, to a member of an installed epoch. False if it was dropped here. */
  send(to: Peer | readonly Peer[], body: Uint8Array, lane?: Lane): boolean;
  /** Of the given epoch, or the latest. */
  status(epoch?: number): OverlayStatus;
  on<Name extends keyof OverlayEvents>(
    name: Name,
    listener: (event: OverlayEvents[Name]) => void,
  ): () => void;
  stop(): void;
}
