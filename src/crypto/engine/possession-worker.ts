/**
 * A short-lived thread that checks proofs of possession, and answers with the first fault. blst hashes under
 * the tag for signatures only. herumi takes any tag, but for its whole instance, hence a thread of its own.
 */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import herumi from 'bls-eth-wasm';
import { equalBytes } from '../../runtime/bytes.js';
import { type KeyFault, POSSESSION_TAG, type PublicKeys } from './possession.js';

/** Whether `bytes` are the one encoding of a point of the subgroup, other than infinity. */
function readInto(point: herumi.PublicKeyType | herumi.SignatureType, bytes: Uint8Array): boolean {
  try {
    point.deserialize(bytes);
    return !point.isZero() && point.isValidOrder() && equalBytes(point.serialize(), bytes);
  } catch {
    return false;
  }
}

function firstFault(entries: readonly PublicKeys[]): KeyFault | undefined {
  const [key, proof] = [new herumi.PublicKey(), new herumi.Signature()];
  for (const [at, { blsKey, possession }] of entries.entries()) {
    if (!readInto(key, blsKey)) return { at, field: 'blsKey' };
    if (!readInto(proof, possession) || !key.verify(proof, blsKey)) return { at, field: 'possession' };
  }
  return undefined;
}

await herumi.init(herumi.BLS12_381);
(herumi as unknown as { setDstG2(tag: string): void }).setDstG2(POSSESSION_TAG);
(parentPort as MessagePort).postMessage(firstFault(workerData as PublicKeys[]));
