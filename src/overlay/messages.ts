/** The messages of proto/tawa/peer/v1/overlay.proto, which documents them. */
import type { Aggregate, Certificate, Encoded } from '../crypto/index.js';
import type { ViewPlan } from '../topology/index.js';
import { codec } from '../wire/index.js';

export interface Position {
  readonly view: number;
  readonly sequence: number;
}

export interface Header extends Position {
  readonly origin: number;
  readonly plan: ViewPlan;
  readonly root: Uint8Array;
  readonly payloadBytes: number;
  readonly needed: number;
  readonly total: number;
  readonly depth: number;
}

export interface SignedHeader {
  readonly header: Uint8Array;
  readonly signature: Uint8Array;
}

export interface Piece {
  readonly header: SignedHeader;
  readonly index: number;
  readonly data: Uint8Array;
  readonly proof: Uint8Array;
}

export interface Part extends Aggregate {
  readonly digest: Uint8Array;
}

export interface Report extends Position {
  readonly phase: number;
  readonly parts: readonly Encoded<Part>[];
}

export interface SecondChance extends Position {
  readonly phase: number;
  readonly header?: SignedHeader;
  readonly holders: readonly number[];
}

export interface Fetch extends Position {
  readonly indices: readonly number[];
}

export interface FrameBody {
  readonly piece?: Piece;
  readonly report?: Report;
  readonly acknowledgement?: Report;
  readonly secondChance?: SecondChance;
  readonly fetch?: Fetch;
  readonly attach?: Position;
  readonly announcement?: ViewPlan;
  readonly viewQuery?: boolean;
  readonly direct?: Uint8Array;
}

export interface Frame extends FrameBody {
  readonly epoch: number;
}

export interface EvidenceMessage {
  readonly epoch: number;
  readonly headers: readonly SignedHeader[];
  readonly votes: readonly Encoded<Certificate>[];
}

export const frameCodec = codec<Frame>('tawa.peer.v1.Frame');
export const headerCodec = codec<Header>('tawa.peer.v1.Header');
export const evidenceCodec = codec<EvidenceMessage>('tawa.peer.v1.Evidence');
