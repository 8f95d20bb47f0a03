/** How a member resumes from a recent block when its peers have pruned what lies before. */
import { equalBytes, NO_BYTES, present } from '../../runtime/index.js';
import { endsEpoch, firstRecentHeight, type Head, Sequences, type Snapshot } from '../chain/index.js';
import { type Checked, checked } from './checked.js';
import { decodeHeads, followEpochs, isChain, refuseProof, verifyCommitProof } from './proof.js';
import type { Verifier } from './verifier.js';

const NODE_KEY_BYTES = 32;

export type CheckedSnapshot = Checked<{
  readonly snapshot: Snapshot;
  /** The recent headers, ending with the block to resume from. */
  readonly heads: readonly Head[];
}>;

/** Trusts nothing but this member's own epoch. Throws a `TawaError` if any part is unproven. */
export async function checkSnapshot(
  { cryptography, epoch, genesis, decodeEpoch }: Verifier,
  snapshot: Snapshot,
): Promise<CheckedSnapshot> {
  const { committee } =
    (await followEpochs(cryptography, epoch, decodeEpoch, snapshot.epochs)).at(-1) ?? epoch;
  const [lastEnd] = decodeHeads(snapshot.epochs.at(-1)?.proof.chain.slice(0, 1) ?? []);
  // While the latest epoch has no block of its own, the snapshot is of the one that ended the epoch before.
  const isAtEdge =
    lastEnd !== undefined && equalBytes(lastEnd.headerBytes, snapshot.proof.chain[0] ?? NO_BYTES);
  const [head] = isAtEdge
    ? [lastEnd]
    : (await verifyCommitProof(cryptography, committee, snapshot.proof)).heads;
  const heads = [...decodeHeads(snapshot.earlier), head];
  const firstHeight = isAtEdge ? head.height : firstRecentHeight(head.height, (lastEnd ?? genesis).height);
  if (endsEpoch(head) && !isAtEdge) refuseProof('it lacks the epoch that follows');
  if (!isChain(heads) || heads[0]?.height !== firstHeight) refuseProof('its earlier headers are wrong');
  const wellFormed = snapshot.sequences.every(({ origin }) => origin.length === NODE_KEY_BYTES);
  if (!wellFormed || !equalBytes(Sequences.of(snapshot.sequences).hash, head.header.sequencesHash))
    refuseProof('its sequences are wrong');
  return checked({
    snapshot: isAtEdge ? { ...snapshot, proof: present(snapshot.epochs.at(-1)).proof } : snapshot,
    heads,
  });
}
