import { Sequences } from './batches.js';
import { type Block, decodeBlock, type Head, idOf, isSameBlock } from './block.js';
import type { Ledger } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { EncodedProof } from './messages.js';
import { APPROVAL_KEY, intact, keyOf, LOST_KEY, safetyCodec } from './records.js';
import { firstRecentHeight } from './snapshot.js';
import type { HotStuffInit } from './types.js';
import type { VoterMemory } from './voter.js';

/** What a member's disk says of its latest epoch. */
export interface Memory {
  readonly recent: readonly Head[];
  readonly sequences: Sequences;
  /** The blocks above the log, lowest first. Each was checked before it was written. */
  readonly kept: readonly Block[];
  /** Of the last committed block, if this epoch has one. */
  readonly proof: EncodedProof | undefined;
  readonly voter: VoterMemory;
  /** The next epoch's configuration, if this member has approved one. */
  readonly approved: Uint8Array | undefined;
}

export async function remember(
  { storage, cryptography, decodeEpoch }: HotStuffInit,
  ledger: Ledger,
): Promise<Memory> {
  const { genesis, epoch } = ledger.era;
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
