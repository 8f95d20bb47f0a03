import { present } from '../../runtime/index.js';
import {
  APPROVAL_KEY,
  type Block,
  decodeBlock,
  type EncodedProof,
  firstRecentHeight,
  type Head,
  idOf,
  intact,
  isSameBlock,
  keyOf,
  type Ledger,
  LOG_LIMITS,
  LOST_KEY,
  safetyCodec,
  Sequences,
} from '../chain/index.js';
import type { BlockTree } from './block-tree.js';
import { checked } from './checked.js';
import type { Verifier } from './verifier.js';
import type { StoredVoter } from './voter.js';

/** What a member's disk says of its latest epoch. */
export interface StoredState {
  readonly recent: readonly Head[];
  readonly sequences: Sequences;
  /** The blocks above the log, lowest first. Each was checked before it was written. */
  readonly kept: readonly Block[];
  /** Of the last committed block, if this epoch has one. */
  readonly proof: EncodedProof | undefined;
  readonly voter: StoredVoter;
  /** The next epoch's configuration, if this member has approved one. */
  readonly approved: Uint8Array | undefined;
}

export async function loadState(
  { cryptography, decodeEpoch, genesis, epoch }: Verifier,
  ledger: Ledger,
): Promise<StoredState> {
  const { storage } = ledger;
  const { height, sequences } = ledger.state;
  const from = firstRecentHeight(height, genesis.height);
  const heads = await ledger.heads(from, height);
  intact(heads.length === height - from + 1 ? heads : undefined, 'a recent header');
  const kept = (await ledger.keptBlocks()).map((block) =>
    intact(decodeBlock(cryptography, block), 'a block'),
  );

  const stored = await storage.get(keyOf('safety', epoch.committee.epoch));
  const record = stored
    ? intact(safetyCodec.decode(stored), 'the safety record')
    : { view: 0, lock: idOf(genesis), leadsFrom: 0, complained: false };
  const { lastVote } = record;
  const [voted] =
    lastVote && lastVote.height <= height ? await ledger.heads(lastVote.height, lastVote.height) : [];
  const approved = await storage.get(APPROVAL_KEY);
  return {
    recent: height - genesis.height < LOG_LIMITS.recentHeaders ? [genesis, ...heads] : heads,
    sequences: Sequences.of(sequences),
    kept,
    proof: height > genesis.height ? await ledger.proof(height) : undefined,
    voter: {
      record,
      lastVoteCommitted: lastVote !== undefined && voted !== undefined && isSameBlock(voted, lastVote),
      lost: (await storage.get(LOST_KEY)) !== undefined,
    },
    approved:
      approved && decodeEpoch(approved).committee.epoch > epoch.committee.epoch ? approved : undefined,
  };
}

/** Puts the blocks and certificates back into a new tree. */
export function restoreTree(verifier: Verifier, tree: BlockTree, { kept, proof }: StoredState): void {
  for (const block of kept) {
    const parent = tree.get(block.header.parent);
    if (parent) tree.insert(checked(block), parent);
  }
  for (const encoded of [proof?.certificate, tree.root.header.justify]) {
    if (encoded) tree.certify(checked(present(verifier.decodeCertificate(encoded))));
  }
}
