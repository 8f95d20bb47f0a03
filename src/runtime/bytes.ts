import { hash } from 'node:crypto';

export const NO_BYTES: Uint8Array = new Uint8Array(0);
export const HASH_BYTES = 32;

export function toHex(bytes: Uint8Array): string {
  return (Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes)).toString('hex');
}

/** Returns undefined for anything but whole bytes of hex, with or without `0x`. */
export function fromHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/^0x/i, '');
  const bytes = Buffer.from(digits, 'hex');
  return bytes.length * 2 === digits.length ? bytes : undefined;
}

export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  return Buffer.compare(left, right) === 0;
}

/** SHA-256 of the parts, joined. Hash payloads through `Cryptography`, which the simulator charges for. */
export function sha256(...parts: readonly (Uint8Array | string)[]): Uint8Array {
  const [first] = parts;
  const joined =
    parts.length === 1 && first !== undefined
      ? first
      : Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
  // By way of text the digest lands in Buffer's pool, which is four times as fast as a buffer of its own.
  return Buffer.from(hash('sha256', joined, 'binary'), 'binary');
}

/** Each value as eight bytes, big-endian. */
export function uint64s(...values: readonly number[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(values.length * 8);
  values.forEach((value, index) => {
    bytes.writeUInt32BE(Math.floor(value / 2 ** 32), index * 8);
    bytes.writeUInt32BE(value % 2 ** 32, index * 8 + 4);
  });
  return bytes;
}
