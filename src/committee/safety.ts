import type { Committee } from './committee.js';
import { buildModel } from './safety-model.js';
import { searchSplit } from './safety-search.js';

/** Every member stands in one of them, and the members outside any one are a quorum. */
export type Groups = readonly (readonly number[])[];

export type QuorumSafety =
  | { readonly verdict: 'safe' }
  | { readonly verdict: 'unsafe'; readonly groups: Groups }
  /** The formula is too large to decide. */
  | { readonly verdict: 'undecided' };

/** Counted in inputs visited, so the verdict is the same on every machine. It takes about a second. */
const SEARCH_STEPS = 3_000_000;

export const MAX_MEMBERS_TO_COUNT = 20;
const MAX_NAMES_SHOWN = 12;

/**
 * Whether any three quorums share a member (the Q3 condition). Whoever a quorum can do without may be faulty,
 * so only then do two quorums always share a correct member.
 */
export function checkQuorumSafety(committee: Committee, steps = SEARCH_STEPS): QuorumSafety {
  if (!committee.gate) return { verdict: 'safe' };
  const found = searchSplit(buildModel(committee.gate, committee.size), steps);
  if (found === 'none') return { verdict: 'safe' };
  return found === 'gave up' ? { verdict: 'undecided' } : { verdict: 'unsafe', groups: found };
}

export function describeCounterexample(committee: Committee, groups: Groups): string {
  const [first, second, third] = [...groups]
    .sort((a, b) => b.length - a.length)
    .map((group) => describeGroup(committee, group));
  const cause = `the formula is unsafe: there is a quorum without ${first}, one without ${second} and one without ${third}`;
  return `${cause}, and these three share no member, so faulty members could certify rival blocks; raise a threshold`;
}

/** Short enough for a message, however large the group. */
function describeGroup(committee: Committee, group: readonly number[]): string {
  const byZone = new Map<string, string[]>();
  for (const { zone, name } of group.map((member) => committee.member(member))) {
    if (!byZone.get(zone)?.push(name)) byZone.set(zone, [name]);
  }
  const parts = [...byZone].slice(0, MAX_NAMES_SHOWN).map(([zone, names]) => {
    const whole =
      names.length > 1 && names.length === committee.members.filter((each) => each.zone === zone).length;
    if (whole) return `all of ${zone}`;
    const more =
      names.length > MAX_NAMES_SHOWN ? ` and ${names.length - MAX_NAMES_SHOWN} more of ${zone}` : '';
    return names.slice(0, MAX_NAMES_SHOWN).join(', ') + more;
  });
  if (byZone.size > parts.length) parts.push(`members of ${byZone.size - parts.length} more zones`);
  return `{${parts.join(', ')}}`;
}

/** How many sets of members are quorums, and how many can spare nobody. Undefined for a larger committee. */
export function countQuorums(committee: Committee): { quorums: number; minimal: number } | undefined {
  if (committee.size > MAX_MEMBERS_TO_COUNT) return undefined;
  const members = [...committee.members.keys()];
  const accepted = new Uint8Array(2 ** committee.size);
  const counts = { quorums: 0, minimal: 0 };
  for (let set = 0; set < accepted.length; set++) {
    const canSpare = members.some((member) => accepted[set & ~(1 << member)]);
    if (!canSpare && !committee.isQuorum(members.filter((member) => (set >> member) & 1))) continue;
    accepted[set] = 1;
    counts.quorums++;
    if (!canSpare) counts.minimal++;
  }
  return counts;
}
