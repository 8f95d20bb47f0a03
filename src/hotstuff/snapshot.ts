/** How a member resumes from a recent block when its peers have pruned what lies before. */
import { equalBytes, NO_BYTES, present } from '../runtime/index.js';
import { Sequences } from './batches.js';
import { endsEpoch, type Head } from './block.js';
import type { Context } from './context.js';
import type { Ledger } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { Snapshot } from './messages.js';
import { decodeHeads, followEpochs, isChain, refuseProof, verifyCommitProof } from './proof.js';

const NODE_KEY_BYTES = 32;

export interface CheckedSnapshot {
  readonly snapshot: Snapshot;
  /** The recent headers, ending with the block to resume from. */
  readonly heads: readonly Head[];
}

/** The lowest header that a member at `height` must hold, in an epoch that began after `genesisHeight`. */
export function firstRecentHeight(height: number, genesisHeight: number): number {
  return Math.max(genesisHeight, height - LOG_LIMITS.recentHeaders) + 1;
}

/** Undefined while the log is empty. */
export async function makeSnapshot(ledger: Ledger, askersEpoch: number): Promise<Snapshot | undefined> {
  const { height, sequences } = ledger.state;
  const { genesis } = ledger.era;
  if (height === 0) return undefined;
  const epochs = ledger.eras.flatMap(({ epoch, proof }) =>
    proof && epoch.committee.epoch > askersEpoch ? [proof] : [],
  );
  const earlier = await ledger.heads(firstRecentHeight(height, genesis.height), height - 1);
  return {
    epochs,
    proof: await ledger.proof(height),
    earlier: earlier.map((head) => head.headerBytes),
    sequences,
  };
}

/** Trusts nothing but this member's own epoch. Throws a `TawaError` if any part is unproven. */
export async function checkSnapshot(
  { cryptography, epoch, genesis, init }: Context,
  snapshot: Snapshot,
): Promise<CheckedSnapshot> {
  const { committee } =
    (await followEpochs(cryptography, epoch, init.decodeEpoch, snapshot.epochs)).at(-1) ?? epoch;
  const [lastEnd] = decodeHeads(snapshot.epochs.at(-1)?.proof.chain.slice(0, 1) ?? []);
  // While the latest epoch has no block of its own, the snapshot is of the one that ended the epoch before.
  const isAtEdge =
    lastEnd !== undefined && equalBytes(lastEnd.headerBytes, snapshot.proof.chain[0] ?? NO_BYTES);
  const [head] = isAtEdge ? [lastEnd] : await verifyCommitProof(cryptography, committee, snapshot.proof);
  const heads = [...decodeHeads(snapshot.earlier), head];
  const firstHeight = isAtEdge ? head.height : firstRecentHeight(head.height, (lastEnd ?? genesis).height);
  if (endsEpoch(head) && !isAtEdge) refuseProof('it lacks the epoch that follows');
  if (!isChain(heads) || heads[0]?.height !== firstHeight) refuseProof('its earlier headers are wrong');
  const wellFormed = snapshot.sequences.every(({ origin }) => origin.length === NODE_KEY_BYTES);
  if (!wellFormed || !equalBytes(Sequences.of(snapshot.sequences).hash, head.header.sequencesHash))
    refuseProof('its sequences are wrong');
  return {
    snapshot: isAtEdge ? { ...snapshot, proof: present(snapshot.epochs.at(-1)).proof } : snapshot,
    heads,
  };
}
