/** The messages of proto/tawa/peer/v1/overlay.proto, which documents them. */
import type { Aggregate, Certificate, Encoded } from '../../crypto/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { codec } from '../../wire/index.js';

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
  readonly unvoted?: boolean;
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

/** Which of a sequence's ballots a frame is for. */
export interface Address extends Position {
  readonly phase: number;
  readonly collector?: number;
}

export interface Report extends Address {
  readonly parts: readonly Encoded<Part>[];
}

export interface SignedOutcome {
  readonly report: Report;
  readonly signature: Uint8Array;
}

export interface SecondChance extends Address {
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
  readonly outcome?: SignedOutcome;
  readonly outcomeQuery?: Report;
}

export interface Frame extends FrameBody {
  readonly epoch: number;
}

export interface EvidenceMessage {
  readonly epoch: number;
  readonly headers: readonly SignedHeader[];
  readonly votes: readonly Encoded<Certificate>[];
}

export const frameCodec = codec<Frame>('tawa.peer.v1.Frame', ['outcome', 'outcomeQuery']);
export const headerCodec = codec<Header>('tawa.peer.v1.Header', ['unvoted']);
export const reportCodec = codec<Report>('tawa.peer.v1.Report');
export const evidenceCodec = codec<EvidenceMessage>('tawa.peer.v1.Evidence');
