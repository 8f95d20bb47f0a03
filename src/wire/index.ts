/** Encodes the messages of proto/ to and from plain objects, so that no protobuf type reaches the protocol. */
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { decoderOf } from './decoder.js';

export { MAX_INTEGER } from './decoder.js';

export interface Codec<Message> {
  encode(message: Message): Uint8Array;
  /** Returns undefined for bytes that are not such a message. Byte fields share the input's memory. */
  decode(bytes: Uint8Array): Message | undefined;
}

const root = new protobuf.Root();
root.resolvePath = (_importer, path) => fileURLToPath(new URL(`../../proto/${path}`, import.meta.url));
root.loadSync(['tawa/peer/v1/overlay.proto', 'tawa/peer/v1/hotstuff.proto', 'tawa/store/v1/records.proto']);
root.resolveAll();

/**
 * `Message` must mirror the named type: numbers for integers, and `?` for optional and `oneof` fields.
 *
 * @param later Fields that release 0.1.0 lacks. Its members pass on whatever a faulty leader puts there, so a
 * message that they would read is read as they do, and never counts against them.
 */
export function codec<Message extends object>(
  name: string,
  later?: readonly (keyof Message & string)[],
): Codec<Message> {
  const type = root.lookupType(name);
  const fromPeers = name.startsWith('tawa.peer.');
  const decoders = [decoderOf(type, fromPeers), ...(later ? [decoderOf(type, fromPeers, later)] : [])];
  return {
    encode: (message) => type.encode(message).finish(),
    decode(bytes: Uint8Array): Message | undefined {
      for (const decode of decoders) {
        try {
          return decode(bytes) as Message;
        } catch {
          continue;
        }
      }
      return undefined;
    },
  };
}
