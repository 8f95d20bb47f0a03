/** The rules that keep the log from forking. */
import type { Settings } from '../../committee/index.js';
import type { BlockId } from '../types.js';

/** A block, the one that its `justify` certifies, and so on for `links` links. It stops early at the genesis. */
export type Trail = readonly BlockId[];

export interface VoterState {
  readonly view: number;
  readonly lastVote?: BlockId;
  readonly lock: BlockId;
}

export interface Candidate {
  readonly block: BlockId;
  readonly justified: BlockId;
  /** Whether the block is a proper descendant of the voter's last vote. */
  readonly extendsLastVote: boolean;
}

export interface Rules {
  readonly links: number;
  /** Whether a leader that timeouts installed must hear from every correct member, not just from a quorum. */
  readonly leaderWaits: boolean;
  mayVote(voter: VoterState, candidate: Candidate): boolean;
  /** The lock after a vote for the trail's first block. */
  lockAfter(lock: BlockId, trail: Trail): BlockId;
  /** The block that a certificate for the trail's first block commits. */
  commits(trail: Trail): BlockId | undefined;
}

/** Positive if `left` ranks higher. */
export function compareRank(left: BlockId, right: BlockId): number {
  return left.view - right.view || left.height - right.height;
}

export function rulesFor(commitRule: Settings['commitRule']): Rules {
  const links = commitRule === 'three-chain' ? 2 : 1;
  return {
    links,
    leaderWaits: commitRule === 'two-chain',

    mayVote({ view, lastVote, lock }, { block, justified, extendsLastVote }): boolean {
      const inView = block.view === view;
      const oneChainPerView = lastVote === undefined || lastVote.view < block.view || extendsLastVote;
      const respectsLock = compareRank(justified, lock) >= 0;
      return inView && oneChainPerView && respectsLock;
    },

    lockAfter(lock, trail): BlockId {
      const linked = trail[links];
      return linked && compareRank(linked, lock) > 0 ? linked : lock;
    },

    commits(trail): BlockId | undefined {
      const skipsNoView = trail.every((block, at) => (trail[at - 1] ?? block).view - block.view <= 1);
      return skipsNoView ? trail[links] : undefined;
    },
  };
}
