/**
 * Stricter than protobufjs's own decoder, because a peer chooses the bytes. Decoded byte fields keep their whole
 * frame in memory, so padding is refused; and two bytes can spell a nested message, so their number is bounded.
 */
import protobuf from 'protobufjs';
import { NO_BYTES } from '../runtime/index.js';

/** Leaves room to add to any decoded integer without losing precision. */
export const MAX_INTEGER = 2 ** 52;

/** Room for fields that a later release may add. */
const UNKNOWN_BYTES = 256;
/** Every message that peers repeat is longer than this. */
const BYTES_PER_ITEM = 32;
const FREE_ITEMS = 64;

const VARINT = 0;
const LENGTH_DELIMITED = 2;

type Fields = Record<string, unknown>;
type Read = (reader: protobuf.Reader, budget: { items: number; unknownBytes: number }) => unknown;

const SCALARS: Readonly<Record<string, { readonly read: Read; readonly empty: unknown }>> = {
  bool: { read: (reader) => reader.bool(), empty: false },
  uint32: { read: (reader) => reader.uint32(), empty: 0 },
  uint64: { read: readInteger, empty: 0 },
  bytes: { read: (reader) => reader.bytes(), empty: NO_BYTES },
};

function check(holds: unknown): asserts holds {
  if (!holds) throw new RangeError('malformed message');
}

function readInteger(reader: protobuf.Reader): number {
  const { low, high } = reader.uint64();
  const integer = (high >>> 0) * 2 ** 32 + (low >>> 0);
  check(integer <= MAX_INTEGER);
  return integer;
}

function endOfDelimited(reader: protobuf.Reader): number {
  const end = reader.uint32() + reader.pos;
  check(end <= reader.len);
  return end;
}

function messageReader(
  type: protobuf.Type,
  unknown: readonly string[] = [],
): (reader: protobuf.Reader, budget: Parameters<Read>[1], end: number) => Fields {
  const fields = type.fieldsArray.filter(({ name }) => !unknown.includes(name));
  const slots = fields.map((field, position) => {
    const nested =
      field.resolvedType instanceof protobuf.Type ? messageReader(field.resolvedType) : undefined;
    const scalar = SCALARS[field.type];
    const read: Read | undefined = nested
      ? (reader, budget) => nested(reader, budget, endOfDelimited(reader))
      : scalar?.read;
    if (!read) throw new Error(`${type.name}.${field.name} has a type that the decoder lacks`);
    const isNumber = !nested && field.type !== 'bytes';
    const { id, name, repeated, partOf } = field;
    // The fields of a oneof share a bit, so a second one counts as a repeat.
    const bit = 1 << (partOf ? fields.findIndex((other) => other.partOf === partOf) : position);
    return { id, name, repeated, optional: Boolean(partOf), read, isNumber, bit, empty: scalar?.empty };
  });
  const byId = new Map(slots.map((slot) => [slot.id, slot]));
  const required = slots.filter((slot) => !slot.optional);
  const mustAppear = required.reduce(
    (bits, slot) => (slot.repeated || slot.empty !== undefined ? bits : bits | slot.bit),
    0,
  );

  return (reader, budget, end) => {
    const message: Fields = {};
    let seen = 0;
    for (const slot of required) message[slot.name] = slot.repeated ? [] : slot.empty;
    while (reader.pos < end) {
      const start = reader.pos;
      const tag = reader.uint32();
      const slot = byId.get(tag >>> 3);
      if (!slot) {
        check((tag & 7) === VARINT || (tag & 7) === LENGTH_DELIMITED);
        reader.skipType(tag & 7);
        check((budget.unknownBytes -= reader.pos - start) >= 0);
        continue;
      }
      const isPacked = slot.repeated && slot.isNumber;
      check((tag & 7) === (slot.isNumber && !isPacked ? VARINT : LENGTH_DELIMITED));
      check(slot.repeated && !isPacked ? --budget.items >= 0 : (seen & slot.bit) === 0);
      seen |= slot.bit;
      const list = message[slot.name] as unknown[];
      if (isPacked)
        for (const last = endOfDelimited(reader); reader.pos < last;) list.push(slot.read(reader, budget));
      else if (slot.repeated) list.push(slot.read(reader, budget));
      else message[slot.name] = slot.read(reader, budget);
    }
    check(reader.pos === end && (seen & mustAppear) === mustAppear);
    return message;
  };
}

/**
 * A field that holds a message must be there, unless it is `optional` or part of a `oneof`. It throws if not.
 *
 * @param unknown Fields to read as if the type lacked them.
 */
export function decoderOf(
  type: protobuf.Type,
  fromPeers: boolean,
  unknown?: readonly string[],
): (bytes: Uint8Array) => Fields {
  const read = messageReader(type, unknown);
  return (bytes) => {
    const items = fromPeers ? FREE_ITEMS + bytes.length / BYTES_PER_ITEM : Infinity;
    return read(protobuf.Reader.create(bytes), { items, unknownBytes: UNKNOWN_BYTES }, bytes.length);
  };
}
