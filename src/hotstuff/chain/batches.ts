import { type Cryptography, statement } from '../../crypto/index.js';
import { type Peer, sha256, toHex, uint64s } from '../../runtime/index.js';
import { LOG_LIMITS } from './limits.js';
import type { Batch, NextSequence } from './messages.js';

/** What a transaction takes of a block. An empty one counts as a byte, so that their number has a bound. */
export function costOf(transactionBytes: number): number {
  return Math.max(1, transactionBytes);
}

export function pack(transactions: readonly Uint8Array[]): Uint8Array {
  const prefixBytes = (length: number): number => Math.max(1, Math.ceil((32 - Math.clz32(length)) / 7));
  const packed = Buffer.allocUnsafe(
    transactions.reduce((sum, { length }) => sum + prefixBytes(length) + length, 0),
  );
  let at = 0;
  for (const transaction of transactions) {
    let rest = transaction.length;
    for (; rest > 0x7f; rest >>>= 7) packed[at++] = (rest & 0x7f) | 0x80;
    packed[at++] = rest;
    packed.set(transaction, at);
    at += transaction.length;
  }
  return packed;
}

/** Calls `visit` with where each transaction lies. Returns false if the bytes are not packed transactions. */
function walk(packed: Uint8Array, visit: (start: number, length: number) => void): boolean {
  let at = 0;
  while (at < packed.length) {
    let length = 0;
    for (let shift = 0, byte = 0x80; byte > 0x7f; shift += 7) {
      byte = packed[at++] ?? 0;
      // Three bytes hold any length, and only the shortest spelling is allowed.
      if (shift > 14 || (byte === 0 && shift > 0)) return false;
      length |= (byte & 0x7f) << shift;
    }
    visit(at, length);
    at += length;
  }
  return at === packed.length;
}

export function unpack(packed: Uint8Array): Uint8Array[] {
  const transactions: Uint8Array[] = [];
  walk(packed, (start, length) => transactions.push(packed.subarray(start, start + length)));
  return transactions;
}

export interface BatchSize {
  readonly count: number;
  readonly bytes: number;
  readonly cost: number;
}

/** Undefined unless the bytes are one or more packed transactions. */
export function measure(packed: Uint8Array): BatchSize | undefined {
  const size = { count: 0, bytes: 0, cost: 0 };
  const whole = walk(packed, (_start, length) => {
    size.count++;
    size.bytes += length;
    size.cost += costOf(length);
  });
  return whole && size.count > 0 ? size : undefined;
}

/** The most blocks that a leader needs for these batches. It may leave half of one empty, if the next does not fit. */
export function blocksFor(batches: readonly Batch[], blockBytes: number): number {
  const bytes = batches.reduce((sum, { transactions }) => sum + transactions.length, 0);
  return (2 * bytes) / blockBytes + batches.length / LOG_LIMITS.batchesPerBlock;
}

/** A batch belongs to no epoch or view, so that it can wait out a change of either. */
function batchMessage(
  cryptography: Cryptography,
  chainId: Uint8Array,
  sequence: number,
  packed: Uint8Array,
): Uint8Array {
  return statement('batch', chainId, { epoch: 0, view: 0, sequence, phase: 0 }, cryptography.hash(packed));
}

export function signBatch(
  cryptography: Cryptography,
  chainId: Uint8Array,
  sequence: number,
  transactions: Uint8Array,
): Batch {
  const signature = cryptography.signAsNode(batchMessage(cryptography, chainId, sequence, transactions));
  return { origin: cryptography.nodeKey, sequence, transactions, signature };
}

export function isSignedByOrigin(cryptography: Cryptography, chainId: Uint8Array, batch: Batch): boolean {
  const message = batchMessage(cryptography, chainId, batch.sequence, batch.transactions);
  return cryptography.verifyNode(batch.origin, message, batch.signature);
}

/** The next batch that the log takes from each origin. That is all it takes to know a repeat. Immutable. */
export class Sequences {
  private cachedHash: Uint8Array | undefined;

  private constructor(private readonly byOrigin: ReadonlyMap<Peer, NextSequence>) {}

  static of(entries: readonly NextSequence[]): Sequences {
    return new Sequences(new Map(entries.map((entry) => [toHex(entry.origin), entry])));
  }

  get origins(): number {
    return this.byOrigin.size;
  }

  get hash(): Uint8Array {
    return (this.cachedHash ??= sha256(
      Buffer.concat(this.entries().flatMap(({ origin, sequence }) => [origin, uint64s(sequence)])),
    ));
  }

  next(origin: Peer): number {
    return this.byOrigin.get(origin)?.sequence ?? 0;
  }

  entries(): NextSequence[] {
    return [...this.byOrigin].sort(([left], [right]) => (left < right ? -1 : 1)).map(([, entry]) => entry);
  }

  /** Undefined if a batch is not the next of its origin. */
  after(batches: readonly Batch[]): Sequences | undefined {
    if (batches.length === 0) return this;
    const byOrigin = new Map(this.byOrigin);
    for (const { origin, sequence } of batches) {
      const key = toHex(origin);
      const known = byOrigin.get(key);
      if (sequence !== (known?.sequence ?? 0)) return undefined;
      // A copy of the key, which would otherwise keep its whole block in memory.
      byOrigin.set(key, { origin: known?.origin ?? Uint8Array.from(origin), sequence: sequence + 1 });
    }
    return new Sequences(byOrigin);
  }
}
