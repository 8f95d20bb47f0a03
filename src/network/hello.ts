import { randomBytes } from 'node:crypto';
import { HASH_BYTES, toHex, uint64s } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';

const SESSION_BYTES = 8;
const FIXED_BYTES = HASH_BYTES + SESSION_BYTES + 8;
const EPOCH_BYTES = 8 + HASH_BYTES;
const MAX_EPOCHS = 8;

/** The first record each way on a stream, sent again whenever the sender's epochs change. Hashes are in hex. */
export interface Hello {
  readonly chainId: string;
  /** Differs each time the sender starts. */
  readonly session: string;
  /** Rises within a session, so that a hello that was overtaken can be told from a new one. */
  readonly serial: number;
  readonly epochs: ReadonlyMap<number, string>;
}

export function decodeHello(body: Uint8Array): Hello | undefined {
  if (body.length < FIXED_BYTES || (body.length - FIXED_BYTES) % EPOCH_BYTES !== 0) return undefined;
  const bytes = Buffer.from(body);
  const epochs = new Map<number, string>();
  for (let at = FIXED_BYTES; at < bytes.length; at += EPOCH_BYTES) {
    epochs.set(Number(bytes.readBigUInt64BE(at)), bytes.toString('hex', at + 8, at + EPOCH_BYTES));
  }
  return {
    chainId: bytes.toString('hex', 0, HASH_BYTES),
    session: bytes.toString('hex', HASH_BYTES, HASH_BYTES + SESSION_BYTES),
    serial: Number(bytes.readBigUInt64BE(HASH_BYTES + SESSION_BYTES)),
    epochs,
  };
}

/** Makes this node's hellos and judges those of others. */
export class Greeter {
  epochs: readonly Epoch[] = [];
  private readonly session = randomBytes(SESSION_BYTES);
  private serial = 0;

  hello(): Uint8Array {
    const epochs = this.epochs.slice(-MAX_EPOCHS);
    return Buffer.concat([
      epochs[0]?.committee.chainId ?? new Uint8Array(HASH_BYTES),
      this.session,
      uint64s(++this.serial),
      ...epochs.flatMap(({ committee, hash }) => [uint64s(committee.epoch), hash]),
    ]);
  }

  /** Says how the sender's configuration differs from this node's, if it does. */
  mismatch(hello: Hello): string | undefined {
    for (const { committee, hash } of this.epochs) {
      if (hello.chainId !== toHex(committee.chainId)) {
        return `it belongs to another chain than ${JSON.stringify(committee.chain)}`;
      }
      const theirs = hello.epochs.get(committee.epoch);
      if (theirs !== undefined && theirs !== toHex(hash)) {
        const hashes = `${theirs.slice(0, 12)} there, ${toHex(hash).slice(0, 12)} here`;
        return `its committee or topology for epoch ${committee.epoch} differs (${hashes})`;
      }
    }
    return undefined;
  }
}
