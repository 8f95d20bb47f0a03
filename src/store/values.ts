import { crc32 } from 'node:zlib';
import type { ClassicLevel } from 'classic-level';

export type Database = ClassicLevel<string, Buffer>;
export type Operation = { type: 'put'; key: string; value: Buffer } | { type: 'del'; key: string };

/** What `batch` calls once it has encoded the operations. The version is pinned, so check this when it moves. */
interface Binding {
  _batch(operations: readonly Operation[], options: { readonly sync: boolean }): Promise<void>;
}

/** Atomic and synced. `batch` would copy and encode each operation first, which takes longer than writing it. */
export function writeSynced(database: Database, operations: readonly Operation[]): Promise<void> {
  return (database as unknown as Binding)._batch(operations, { sync: true });
}

/** A sealed value is a checksum, a byte that says whether the value or its pointer in the value log follows, and that. */
const CHECKSUM_BYTES = 4;
const PREFIX_BYTES = CHECKSUM_BYTES + 1;
const FORMS = { value: 0, pointer: 1 } as const;

/** Covers the key too, so that a value cannot pass for another key's. */
function checksum(key: string, sealed: Buffer): number {
  return crc32(sealed.subarray(CHECKSUM_BYTES), crc32(key));
}

/** LevelDB has checksums of its own, but does not look at them when it reads a table. */
export function seal(key: string, value: Uint8Array, form: keyof typeof FORMS = 'value'): Buffer {
  const sealed = Buffer.allocUnsafe(PREFIX_BYTES + value.length);
  sealed[CHECKSUM_BYTES] = FORMS[form];
  sealed.set(value, PREFIX_BYTES);
  sealed.writeUInt32BE(checksum(key, sealed));
  return sealed;
}

/** Returns undefined if the key or the value is damaged. */
export function unseal(key: string, sealed: Buffer): Buffer | undefined {
  const isIntact = sealed.length >= PREFIX_BYTES && checksum(key, sealed) === checksumOf(sealed);
  return isIntact ? sealed.subarray(PREFIX_BYTES) : undefined;
}

export function isPointer(sealed: Buffer): boolean {
  return sealed[CHECKSUM_BYTES] === FORMS.pointer;
}

export function putText(key: string, text: string): Operation {
  return { type: 'put', key, value: seal(key, Buffer.from(text)) };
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
