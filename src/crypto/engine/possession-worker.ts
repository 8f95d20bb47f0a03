/**
 * A short-lived thread that checks proofs of possession, and answers with the first fault. blst hashes under
 * the tag for signatures only. herumi takes any tag, but for its whole instance, hence a thread of its own.
 */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import herumi from 'bls-eth-wasm';
import { SIGNATURE_BYTES } from '../cryptography.js';
import { type KeyFault, POSSESSION_TAG, type PublicKeys } from './possession.js';
import { herumiBackend as backend } from './herumi.js';
import { decodeKey, decodePoint } from './sums.js';

function faultOf({ blsKey, possession }: PublicKeys): KeyFault['field'] | undefined {
  const key = decodeKey(backend, blsKey);
  if (!key) return 'blsKey';
  const signature = decodePoint(backend.signatures, possession, SIGNATURE_BYTES);
  return signature && backend.verify([{ message: blsKey, key, signature }]) ? undefined : 'possession';
}

function firstFault(entries: readonly PublicKeys[]): KeyFault | undefined {
  for (const [at, entry] of entries.entries()) {
    const field = faultOf(entry);
    if (field) return { at, field };
  }
  return undefined;
}

(herumi as unknown as { setDstG2(tag: string): void }).setDstG2(POSSESSION_TAG);
(parentPort as MessagePort).postMessage(firstFault(workerData as PublicKeys[]));
