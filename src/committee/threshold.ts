import type { Committee } from './committee.js';

/** How many must have signed: a quorum, a blocking set, or members of at least this weight. */
export type Threshold = 'quorum' | 'blocking' | bigint;

/** `members` holds no member twice. */
export function reaches(committee: Committee, members: Iterable<number>, threshold: Threshold): boolean {
  if (threshold === 'quorum') return committee.isQuorum(members);
  return threshold === 'blocking' ? committee.isBlocking(members) : committee.weightOf(members) >= threshold;
}
