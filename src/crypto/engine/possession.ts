import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { startThread } from './lane.js';

/** The BLS standard's tag for proofs of possession. No signature, whatever its message, verifies under it. */
export const POSSESSION_TAG = 'BLS_POP_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_';

/** Starting a thread costs about as much as checking this many proofs. */
const PROOFS_PER_THREAD = 32;
const MAX_THREADS = 8;

export interface PublicKeys {
  readonly blsKey: Uint8Array;
  readonly possession: Uint8Array;
  readonly nodeKey: Uint8Array;
}

export interface KeyFault {
  readonly at: number;
  readonly field: keyof PublicKeys;
}

/** The first entry whose BLS key or proof is not valid. The work is spread over the machine's cores. */
export async function findBadProof(entries: readonly PublicKeys[]): Promise<KeyFault | undefined> {
  const threads = Math.min(
    Math.ceil(entries.length / PROOFS_PER_THREAD),
    availableParallelism(),
    MAX_THREADS,
  );
  const share = Math.ceil(entries.length / threads);
  const faults = Array.from({ length: threads }, async (_, index) => {
    const part = entries.slice(index * share, (index + 1) * share).map(({ blsKey, possession }) => ({
      blsKey: new Uint8Array(blsKey),
      possession: new Uint8Array(possession),
    }));
    const [fault] = (await once(startThread('possession-worker.js', part), 'message')) as [KeyFault?];
    return fault && { ...fault, at: index * share + fault.at };
  });
  return (await Promise.all(faults)).find((fault) => fault !== undefined);
}
