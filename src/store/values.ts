import { crc32 } from 'node:zlib';
import type { ClassicLevel } from 'classic-level';

export type Database = ClassicLevel<string, Buffer>;
export type Operation = { type: 'put'; key: string; value: Buffer } | { type: 'del'; key: string };

const CHECKSUM_BYTES = 4;

/** Covers the key too, so that a value cannot pass for another key's. */
function checksum(key: string, value: Uint8Array): number {
  // Given no bytes, zlib may ignore the running checksum.
  return value.length === 0 ? crc32(key) : crc32(value, crc32(key));
}

/** LevelDB has checksums of its own, but does not look at them when it reads a table. */
export function seal(key: string, value: Uint8Array): Buffer {
  const sealed = Buffer.allocUnsafe(CHECKSUM_BYTES + value.length);
  sealed.writeUInt32BE(checksum(key, value));
  sealed.set(value, CHECKSUM_BYTES);
  return sealed;
}

/** Returns undefined if the key or the value is damaged. */
export function unseal(key: string, sealed: Buffer): Buffer | undefined {
  if (sealed.length < CHECKSUM_BYTES) return undefined;
  const value = sealed.subarray(CHECKSUM_BYTES);
  return checksum(key, value) === checksumOf(sealed) ? value : undefined;
}

export function checksumOf(sealed: Buffer): number {
  return sealed.readUInt32BE();
}

export function bytesOf(operation: Operation): number {
  return operation.key.length + (operation.type === 'put' ? operation.value.length : 0);
}

/** The store tracks a little state for each kind of key, and for no more kinds than this. */
export const MAX_KINDS = 32;

/** What stands before a key's first digit or separator: `block/000017` is of the kind `block`. */
export function kindOf(key: string): string {
  const end = key.search(/[\d/:]/);
  return end < 0 ? key : key.slice(0, end);
}
