import { type Lane, MAX_FRAME_BYTES } from '../runtime/index.js';

/** A stream is a run of records, each a byte of kind, three bytes of length, and a body of that length. */
export const HEADER_BYTES = 4;

export const Kind = {
  hello: 1,
  ping: 2,
  pong: 3,
  control: 4,
  payload: 5,
  /** Has no body: its length is that of a payload frame that follows in parts, between other records. */
  begin: 6,
  part: 7,
  /** Like those two, for a bulk frame that payloads may interrupt. Only a peer that has offered it reads them. */
  beginBulk: 8,
  bulkPart: 9,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** A whole bulk frame travels as a payload. */
export function kindOf(lane: Lane): Kind {
  return lane === 'control' ? Kind.control : Kind.payload;
}

export const PING_BYTES = 8;
export const MAX_HELLO_BYTES = 1024;

const MAX_LENGTH: Readonly<Record<number, number>> = {
  [Kind.hello]: MAX_HELLO_BYTES,
  [Kind.ping]: PING_BYTES,
  [Kind.pong]: PING_BYTES,
  [Kind.control]: MAX_FRAME_BYTES.control,
  [Kind.payload]: MAX_FRAME_BYTES.payload,
  [Kind.begin]: MAX_FRAME_BYTES.payload,
  [Kind.part]: MAX_FRAME_BYTES.payload,
  [Kind.beginBulk]: MAX_FRAME_BYTES.bulk,
  [Kind.bulkPart]: MAX_FRAME_BYTES.bulk,
};

export interface OutgoingRecord {
  readonly kind: Kind;
  readonly body: Uint8Array;
}

/** Such a record takes only its length from its body. */
function isBegin(kind: Kind): boolean {
  return kind === Kind.begin || kind === Kind.beginBulk;
}

export function sizeOf(records: readonly OutgoingRecord[]): number {
  let size = 0;
  for (const { kind, body } of records) size += HEADER_BYTES + (isBegin(kind) ? 0 : body.length);
  return size;
}

/** Joins records into one write. */
export function encodeRecords(records: readonly OutgoingRecord[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(sizeOf(records));
  let at = 0;
  for (const { kind, body } of records) {
    at = bytes.writeUInt32BE(kind * 2 ** 24 + body.length, at);
    if (isBegin(kind)) continue;
    bytes.set(body, at);
    at += body.length;
  }
  return bytes;
}

/** The peer broke the stream's format. */
export class ProtocolError extends Error {}

interface PartialFrame {
  readonly kind: Kind;
  readonly body: Uint8Array;
  filled: number;
}

/** Cuts a stream into records and joins payloads' parts. It checks every length before it allocates. */
export class RecordReader {
  /** How many records have begun, which is the measure of the work that a peer causes. */
  records = 0;
  private header = 0;
  private headerBytes = 0;
  /** Where the next `remaining` bytes go. */
  private target: PartialFrame | undefined;
  private remaining = 0;
  private readonly parted: Record<'payload' | 'bulk', PartialFrame | undefined> = {
    payload: undefined,
    bulk: undefined,
  };

  /** @param onRecord Gets whole bodies; a frame that came in parts has the kind `payload`. */
  constructor(private readonly onRecord: (kind: Kind, body: Uint8Array) => void) {}

  /** Reads at most to the end of one record, and returns the new offset. Throws `ProtocolError`. */
  read(chunk: Uint8Array, offset: number): number {
    if (this.target) return this.fill(this.target, chunk, offset);
    for (; this.headerBytes < HEADER_BYTES; this.headerBytes++) {
      if (offset === chunk.length) return offset;
      this.header = (this.header << 8) | (chunk[offset++] as number);
    }
    this.headerBytes = 0;
    this.records++;
    return this.start((this.header >>> 24) as Kind, this.header & 0xff_ffff, chunk, offset);
  }

  private start(kind: Kind, length: number, chunk: Uint8Array, offset: number): number {
    const limit = MAX_LENGTH[kind];
    if (limit === undefined) throw new ProtocolError(`a record of the unknown kind ${kind}`);
    if (length > limit) throw new ProtocolError(`a record of ${length} bytes, where the limit is ${limit}`);
    const lane = kind === Kind.beginBulk || kind === Kind.bulkPart ? 'bulk' : 'payload';
    const parted = this.parted[lane];
    if (parted && (isBegin(kind) || kind === Kind.payload)) {
      throw new ProtocolError('a payload inside another');
    }
    if (isBegin(kind)) {
      this.parted[lane] = { kind: Kind.payload, body: Buffer.allocUnsafe(length), filled: 0 };
      return offset;
    }
    if (kind === Kind.part || kind === Kind.bulkPart) {
      if (!parted || length > parted.body.length - parted.filled) {
        throw new ProtocolError('a part that belongs to no payload');
      }
      this.target = parted;
    } else if (offset + length <= chunk.length && length * 2 >= chunk.buffer.byteLength) {
      // No copy, unless a small frame would keep a large chunk alive.
      this.onRecord(kind, Buffer.from(chunk.buffer, chunk.byteOffset + offset, length));
      return offset + length;
    } else {
      this.target = { kind, body: Buffer.allocUnsafe(length), filled: 0 };
    }
    this.remaining = length;
    return this.fill(this.target, chunk, offset);
  }

  private fill(target: PartialFrame, chunk: Uint8Array, offset: number): number {
    const count = Math.min(this.remaining, chunk.length - offset);
    target.body.set(chunk.subarray(offset, offset + count), target.filled);
    target.filled += count;
    this.remaining -= count;
    if (this.remaining === 0) this.target = undefined;
    if (target.filled === target.body.length) {
      if (target === this.parted.payload) this.parted.payload = undefined;
      if (target === this.parted.bulk) this.parted.bulk = undefined;
      this.onRecord(target.kind, target.body);
    }
    return offset + count;
  }
}
