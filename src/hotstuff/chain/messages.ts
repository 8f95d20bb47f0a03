/** The messages of proto/tawa/peer/v1/hotstuff.proto, which documents them. */
import type { Aggregate, Certificate, Encoded } from '../../crypto/index.js';
import { codec } from '../../wire/index.js';
import type { BlockId } from '../types.js';

export interface BlockHeader {
  readonly epoch: number;
  readonly view: number;
  readonly height: number;
  readonly parent: Uint8Array;
  readonly proposer: number;
  readonly justify?: Encoded<Certificate>;
  readonly bodyHash: Uint8Array;
  readonly bodyBytes: number;
  readonly sequencesHash: Uint8Array;
  readonly closings: readonly Encoded<Certificate>[];
  readonly anchor: number;
  readonly lastFilled: number;
  readonly termStart: number;
  readonly failedViews: number;
  readonly endsTerm: boolean;
  readonly beacon: Uint8Array;
  readonly seed: Uint8Array;
  readonly demoted: readonly number[];
  readonly endHeight: number;
  readonly nextEpoch: Uint8Array;
}

export interface Batch {
  readonly origin: Uint8Array;
  readonly sequence: number;
  readonly transactions: Uint8Array;
  readonly signature: Uint8Array;
}

export interface EpochChange extends Aggregate {
  readonly config: Uint8Array;
}

export interface BlockBody {
  readonly batches: readonly Batch[];
  readonly change?: Encoded<EpochChange>;
}

export interface EncodedBlock {
  readonly header: Uint8Array;
  readonly body: Uint8Array;
}

export interface BatchName {
  readonly origin: number;
  readonly hash: Uint8Array;
}

export interface EncodedOutline extends EncodedBlock {
  readonly names: readonly BatchName[];
}

export interface Gap {
  readonly block: Uint8Array;
  readonly places: readonly number[];
}

export interface EncodedProof {
  readonly chain: readonly Uint8Array[];
  readonly links: readonly Uint8Array[];
  readonly certificate: Encoded<Certificate>;
}

export interface EpochProof {
  readonly proof: EncodedProof;
  readonly nextConfig: Uint8Array;
}

export interface NextSequence {
  readonly origin: Uint8Array;
  readonly sequence: number;
}

export interface Timeouts extends Aggregate {
  readonly view: number;
}

export interface Status {
  readonly firstHeight: number;
  readonly height: number;
  readonly view: number;
  readonly certified?: Encoded<Certificate>;
  readonly timeouts?: Encoded<Timeouts>;
}

export interface Complaint {
  readonly view: number;
  readonly signature: Uint8Array;
}

export interface NewView {
  readonly view: number;
  readonly lastVote?: BlockId;
  readonly signature: Uint8Array;
}

export interface Approval {
  readonly digest: Uint8Array;
  readonly signature: Uint8Array;
  readonly config: Uint8Array;
}

export interface HandoverRequest {
  readonly member: number;
  readonly view: number;
  readonly signature: Uint8Array;
}

export interface GetBlocks {
  readonly height: number;
  readonly hash: Uint8Array;
  readonly count: number;
}

export interface Snapshot {
  readonly epochs: readonly EpochProof[];
  readonly proof: EncodedProof;
  readonly earlier: readonly Uint8Array[];
  readonly sequences: readonly NextSequence[];
}

export interface MessageBody {
  readonly request?: number;
  readonly answers?: number;
  readonly status?: Status;
  readonly complaint?: Complaint;
  readonly newView?: NewView;
  readonly batch?: Batch;
  readonly overdue?: Batch;
  readonly closing?: Encoded<Certificate>;
  readonly approval?: Approval;
  readonly change?: Encoded<EpochChange>;
  readonly wantedView?: number;
  readonly handover?: HandoverRequest;
  readonly getLog?: number;
  readonly log?: EncodedProof;
  readonly getBlocks?: GetBlocks;
  readonly blocks?: { readonly blocks: readonly EncodedBlock[] };
  readonly getSnapshot?: boolean;
  readonly snapshot?: Snapshot;
  readonly broadcast?: Uint8Array;
  readonly offer?: number;
  readonly lacking?: { readonly gaps: readonly Gap[] };
  readonly getBatches?: { readonly gaps: readonly Gap[] };
  readonly away?: boolean;
}

export interface Message extends MessageBody {
  readonly epoch: number;
}

export const blockCodec = codec<EncodedBlock>('tawa.peer.v1.Block');
export const outlineCodec = codec<EncodedOutline>('tawa.peer.v1.Outline');
export const blockHeaderCodec = codec<BlockHeader>('tawa.peer.v1.BlockHeader');
export const blockBodyCodec = codec<BlockBody>('tawa.peer.v1.BlockBody');
export const batchCodec = codec<Batch>('tawa.peer.v1.Batch');
export const certificateCodec = codec<Encoded<Certificate>>('tawa.peer.v1.Certificate');
export const proofCodec = codec<EncodedProof>('tawa.peer.v1.CommitProof');
export const epochProofCodec = codec<EpochProof>('tawa.peer.v1.EpochProof');
export const messageCodec = codec<Message>('tawa.peer.v1.Message');
