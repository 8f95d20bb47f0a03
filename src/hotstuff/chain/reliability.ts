import { type Committee, SignerSet } from '../../committee/index.js';
import { present } from '../../runtime/index.js';
import type { Head } from './block.js';

/** Scores come from the closing certificates that this many committed blocks record. */
export const SCORE_WINDOW = 32;
/** They are taken afresh each time the anchor passes a multiple of this. */
export const SCORE_EVERY = 8;
/** Fewer certificates than this are no ground for any change. */
const MIN_CERTIFICATES = 4;

/**
 * The members to keep at the leaves and out of leadership, ascending. A member goes there when it is missing from
 * half of the certificates, and returns when it is missing from an eighth at most; the gap keeps a flaky member
 * from changing the tree all the time. The rest always remain a quorum.
 */
export function demotedAfter(
  window: readonly Head[],
  demoted: readonly number[],
  committee: Committee,
): readonly number[] {
  const closings = window.flatMap(({ header }) => header.closings);
  if (closings.length < MIN_CERTIFICATES) return demoted;
  const absences = new Array<number>(committee.size).fill(closings.length);
  for (const closing of closings) {
    const signers = present(SignerSet.decode(closing.signers, committee.size));
    for (const member of signers.members) absences[member] = present(absences[member]) - 1;
  }
  const wasDemoted = new Set(demoted);
  const unreliable = [...absences.entries()]
    .filter(([member, missed]) =>
      wasDemoted.has(member) ? missed * 8 > closings.length : missed * 2 >= closings.length,
    )
    .sort(([left, leftMissed], [right, rightMissed]) => rightMissed - leftMissed || left - right)
    .map(([member]) => member);
  const everyone = [...absences.keys()];
  for (const out = new Set(unreliable); !committee.isQuorum(everyone.filter((member) => !out.has(member)));) {
    out.delete(present(unreliable.pop()));
  }
  return unreliable.sort((left, right) => left - right);
}
