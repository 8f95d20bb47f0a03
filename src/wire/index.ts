/** Encodes the messages of proto/ to and from plain objects, so that no protobuf type reaches the protocol. */
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { NO_BYTES } from '../runtime/index.js';

export interface Codec<Message> {
  encode(message: Message): Uint8Array;
  /** Returns undefined for bytes that are not such a message. Byte fields share the input's memory. */
  decode(bytes: Uint8Array): Message | undefined;
}

type Fields = Record<string, unknown>;
type Convert = (value: unknown) => unknown;

/** Leaves room to add to any decoded integer without losing precision. */
export const MAX_INTEGER = 2 ** 52;

const root = new protobuf.Root();
root.resolvePath = (_importer, path) => fileURLToPath(new URL(`../../proto/${path}`, import.meta.url));
root.loadSync(['tawa/peer/v1/overlay.proto', 'tawa/peer/v1/hotstuff.proto', 'tawa/store/v1/records.proto']);
root.resolveAll();

function toInteger(value: unknown): number {
  const integer = typeof value === 'number' ? value : (value as { toNumber(): number }).toNumber();
  if (integer > MAX_INTEGER) throw new RangeError('integer too large');
  return integer;
}

function valueConverter(field: protobuf.Field): Convert {
  if (field.resolvedType instanceof protobuf.Type) return messageConverter(field.resolvedType);
  if (field.type === 'uint64') return toInteger;
  if (field.type === 'bytes') return (value) => (value instanceof Uint8Array ? value : NO_BYTES);
  return (value) => value;
}

/** A field that holds a message must be there, unless it is `optional` or part of a `oneof`. */
function messageConverter(type: protobuf.Type): Convert {
  const fields = type.fieldsArray.map((field) => ({ field, convert: valueConverter(field) }));
  return (message) => {
    const plain: Fields = {};
    for (const { field, convert } of fields) {
      if (field.partOf && !Object.hasOwn(message as Fields, field.name)) continue;
      const value = (message as Fields)[field.name];
      plain[field.name] = field.repeated ? (value as unknown[]).map(convert) : convert(value);
    }
    return plain;
  };
}

/** `Message` must mirror the named type: numbers for integers, and `?` for optional and `oneof` fields. */
export function codec<Message extends object>(name: string): Codec<Message> {
  const type = root.lookupType(name);
  const convert = messageConverter(type);
  return {
    encode: (message) => type.encode(message).finish(),
    decode(bytes: Uint8Array): Message | undefined {
      try {
        return convert(type.decode(bytes)) as Message;
      } catch {
        return undefined;
      }
    },
  };
}
