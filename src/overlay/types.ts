import type { Threshold } from '../committee/index.js';
import type { Certificate, Cryptography, Round } from '../crypto/index.js';
import type { Budget, Lane, Listeners, Peer, Runtime, Transport } from '../runtime/index.js';
import type { Epoch, Tree, ViewPlan } from '../topology/index.js';

export interface OverlayInit {
  readonly runtime: Runtime;
  readonly transport: Transport;
  readonly cryptography: Cryptography;
  /** What may be spent on payloads that are under way. It bounds the pipeline on fast, long links. */
  readonly payloadMemoryBytes?: number;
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
  /** Nobody is to vote on it, so it holds no place in the pipeline. */
  readonly unvoted?: boolean;
  /** What its header is to say in place of the present plan and depth, so that it is the same if sent again. */
  readonly repeating?: HeaderChoices;
}

export interface HeaderChoices {
  readonly plan: ViewPlan;
  readonly depth: number;
}

/** Where a round's votes go, and who hears what they come to. */
export interface Collection {
  /** Who collects, if not the round's usual collector. Each named one has its own tree, and gets only votes that name it. */
  readonly collector?: number;
  /** The outcome goes to every member, as an `outcome` event. */
  readonly share?: boolean;
}

/** One digest has reached a threshold; or, for `anything`, a quorum has voted, whatever for. */
export type Goal = Threshold | 'anything';

/** A round's certificate; or checked sums for several digests, none a quorum's, whose signers together are one. */
export interface RoundOutcome {
  readonly round: Round;
  readonly isCertified: boolean;
  readonly sums: readonly Certificate[];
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

/** The answer to a peer's request. It is read only when its turn has come. */
export interface DirectReply {
  /** About how large it will be. */
  readonly bytes: number;
  /** It should keep within `roomBytes` if it can. */
  readonly read: (roomBytes: number) => Promise<Uint8Array | undefined>;
  /** Its turn has not come in time. */
  readonly refused: () => void;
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
  /** For each collector of a shared round: at most one split, and then at most one certificate. */
  outcome: RoundOutcome;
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
  /** The memory that peers hold here. The host charges it too, for what it keeps of their messages. */
  readonly budget: Budget<Peer>;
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
  vote(round: Round, digest: Uint8Array, signature?: Uint8Array, collection?: Collection): Promise<void>;
  /** At the round's collector. It may be called at any time while the round is open. */
  aggregate(round: Round, collection?: Collection): Aggregation;
  /** At the round's collector: the checked sum of each leading digest, heaviest first, once they meet the goal. */
  count(round: Round, goal: Goal, collection?: Collection): Promise<Certificate[]>;
  verify(certificates: readonly Certificate[], threshold?: Threshold): Promise<boolean>;
  /** One attempt at a direct message, to a member of an installed epoch. False if it was dropped here. */
  send(to: Peer | readonly Peer[], body: Uint8Array, lane?: Lane): boolean;
  readonly uplinkBusyMs: Transport['uplinkBusyMs'];
  /** A large direct message that the peer asked for. It goes behind proposals, in turn with other peers' replies. */
  reply(to: Peer, reply: DirectReply): void;
  /** What the header of a payload sent now would say. Undefined if the view is not open. */
  headerChoices(epoch: number, view: number): HeaderChoices | undefined;

  /** Of the given epoch, or the latest. */
  status(epoch?: number): OverlayStatus;
  readonly on: Listeners<OverlayEvents>['on'];
  stop(): void;
}
