import { completeEncoding, layOutPayload, layOutPieces } from '../../crypto/erasure.js';
import type { Code, Encoding } from '../../crypto/index.js';
import { equalBytes, sha256 } from '../../runtime/index.js';

/** Below this, hashing again is as quick as looking the hash up. */
const MEMO_FROM_BYTES = 512;
/** More than any pipeline holds. */
const RECENT = 256;

/** Work whose result is the same for every member, done once. Nobody changes bytes that it has seen. */
export class PureWork {
  private readonly hashes = new WeakMap<ArrayBufferLike, Map<number, Uint8Array>>();
  private readonly encodings: { code: Code; encoding: Encoding }[] = [];
  private readonly shared: Uint8Array[] = [];

  /** One copy of bytes that many members make, so that they are kept and hashed once. */
  share(bytes: Uint8Array): Uint8Array {
    const known = this.shared.findLast((other) => other.length === bytes.length && equalBytes(other, bytes));
    if (!known && this.shared.push(bytes) > RECENT) this.shared.shift();
    return known ?? bytes;
  }

  hash(bytes: Uint8Array): Uint8Array {
    if (bytes.length < MEMO_FROM_BYTES) return sha256(bytes);
    let byRange = this.hashes.get(bytes.buffer);
    if (!byRange) this.hashes.set(bytes.buffer, (byRange = new Map()));
    const range = bytes.byteOffset * (bytes.buffer.byteLength + 1) + bytes.length;
    let hash = byRange.get(range);
    if (!hash) byRange.set(range, (hash = sha256(bytes)));
    return hash;
  }

  encode(payload: Uint8Array, code: Code): Encoding {
    const known = this.find(code, payload.length, (encoding) => equalBytes(encoding.payload, payload));
    return known ?? this.keep(code, completeEncoding(layOutPayload(payload, code)));
  }

  /** Any `needed` pieces determine the payload, so pieces of a known encoding decode to that encoding. */
  decode(pieces: readonly (Uint8Array | undefined)[], payloadBytes: number, code: Code): Encoding {
    const hashes = pieces.map((piece) => piece && this.hash(piece));
    const fits = (encoding: Encoding): boolean =>
      hashes.every((hash, at) => !hash || equalBytes(hash, encoding.hashes[at] as Uint8Array));
    const enough = hashes.filter(Boolean).length >= code.needed && hashes.length <= code.total;
    const known = enough ? this.find(code, payloadBytes, fits) : undefined;
    return known ?? this.keep(code, completeEncoding(layOutPieces(pieces, payloadBytes, code)));
  }

  private find(
    code: Code,
    payloadBytes: number,
    fits: (encoding: Encoding) => boolean,
  ): Encoding | undefined {
    return this.encodings.findLast(
      (known) =>
        known.code.needed === code.needed &&
        known.code.total === code.total &&
        known.encoding.payload.length === payloadBytes &&
        fits(known.encoding),
    )?.encoding;
  }

  private keep(code: Code, encoding: Encoding): Encoding {
    if (this.encodings.push({ code, encoding }) > RECENT) this.encodings.shift();
    return encoding;
  }
}
