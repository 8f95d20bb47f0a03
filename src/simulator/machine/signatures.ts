/**
 * Stand-ins for BLS and Ed25519 signatures, of the true sizes. A signature is 64 bits mixed from the key and
 * the message, and BLS ones add up as integers do. So sums, multiplicities and subtraction behave as they do
 * on the curve, and any other bytes fail. They keep no secret: code that calls `sign` with another's key forges.
 */
import type { Committee, SignerSet } from '../../committee/index.js';
import { type Addend, NODE_SIGNATURE_BYTES, SIGNATURE_BYTES } from '../../crypto/index.js';

type Pair = readonly [number, number];

const MARK = 0xa5;
const VALUE_END = 9;
const keysByCommittee = new WeakMap<Committee, Int32Array>();

function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const second = Math.imul(first ^ (first >>> 15), 0x735a2d97);
  return second ^ (second >>> 15);
}

function fingerprint(bytes: Uint8Array): Pair {
  let low = 1;
  let high = 2;
  for (let at = 0; at < bytes.length; at++) {
    low = mix(low + (bytes[at] as number));
    high = (Math.imul(high, 0x01000193) + low) | 0;
  }
  return [low, mix(high)];
}

function write([low, high]: Pair, size: number): Uint8Array {
  const signature = Buffer.allocUnsafe(size).fill(0);
  signature[0] = MARK;
  signature.writeInt32LE(low, 1);
  signature.writeInt32LE(high, 5);
  return signature;
}

function read(signature: Uint8Array, size: number): Pair | undefined {
  if (signature.length !== size || signature[0] !== MARK) return undefined;
  for (let at = VALUE_END; at < size; at++) if (signature[at] !== 0) return undefined;
  const word = (from: number): number => {
    let value = 0;
    for (let at = from + 3; at >= from; at--) value = (value << 8) | (signature[at] as number);
    return value;
  };
  return [word(1), word(5)];
}

function valueOf(key: Uint8Array, message: Uint8Array): Pair {
  const [keyLow, keyHigh] = fingerprint(key);
  const [low, high] = fingerprint(message);
  return [mix(keyLow ^ low), mix(keyHigh ^ high)];
}

function holds(signature: Uint8Array, size: number, [low, high]: Pair): boolean {
  const found = read(signature, size);
  return found?.[0] === low && found[1] === high;
}

export function signAsNode(nodeKey: Uint8Array, message: Uint8Array): Uint8Array {
  return write(valueOf(nodeKey, message), NODE_SIGNATURE_BYTES);
}

export function verifyNode(nodeKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  return holds(signature, NODE_SIGNATURE_BYTES, valueOf(nodeKey, message));
}

export function sign(blsKey: Uint8Array, message: Uint8Array): Uint8Array {
  return write(valueOf(blsKey, message), SIGNATURE_BYTES);
}

/** Undefined if an addend is malformed. A negative `times` subtracts, as anyone can on the curve. */
export function sum(addends: readonly Addend[]): Uint8Array | undefined {
  let low = 0;
  let high = 0;
  for (const { signature, times } of addends) {
    const value = read(signature, SIGNATURE_BYTES);
    if (!value) return undefined;
    low = (low + Math.imul(value[0], times)) | 0;
    high = (high + Math.imul(value[1], times)) | 0;
  }
  return write([low, high], SIGNATURE_BYTES);
}

export function verify(
  committee: Committee,
  message: Uint8Array,
  { members, multiplicities }: SignerSet,
  signature: Uint8Array,
): boolean {
  if ((members.at(-1) ?? Infinity) >= committee.size) return false;
  const keys = keysOf(committee);
  const [messageLow, messageHigh] = fingerprint(message);
  let low = 0;
  let high = 0;
  for (let at = 0; at < members.length; at++) {
    const slot = (members[at] as number) * 2;
    const times = multiplicities[at] as number;
    low = (low + Math.imul(mix((keys[slot] as number) ^ messageLow), times)) | 0;
    high = (high + Math.imul(mix((keys[slot + 1] as number) ^ messageHigh), times)) | 0;
  }
  return holds(signature, SIGNATURE_BYTES, [low, high]);
}

function keysOf(committee: Committee): Int32Array {
  let keys = keysByCommittee.get(committee);
  if (!keys) {
    keys = Int32Array.from(committee.members.flatMap(({ blsKey }) => fingerprint(blsKey)));
    keysByCommittee.set(committee, keys);
  }
  return keys;
}
