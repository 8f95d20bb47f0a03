import type { Committee } from '../committee.js';
import { buildModel, classify, type Outline, outlineOf } from './model.js';
import { PooledStake } from './pools.js';
import { searchSplit } from './search.js';

/** Every member stands in one of them, and the members outside any one are a quorum. */
export type Groups = readonly (readonly number[])[];

export type QuorumSafety =
  | { readonly verdict: 'safe' }
  | { readonly verdict: 'unsafe'; readonly groups: Groups }
  /** The formula is too large to decide. */
  | { readonly verdict: 'undecided' };

/** Counted in inputs visited, so the verdict is the same on every machine. It takes a second or two. */
const SEARCH_STEPS = 3_000_000;

export const MAX_MEMBERS_TO_COUNT = 20;
const MAX_NAMES_SHOWN = 12;

/**
 * Whether any three quorums share a member (the Q3 condition). Whoever a quorum can do without may be faulty,
 * so only then do two quorums always share a correct member.
 */
export function checkQuorumSafety(committee: Committee, steps = SEARCH_STEPS): QuorumSafety {
  if (!committee.gate) return { verdict: 'safe' };
  const outline = outlineOf(committee.gate, committee.size);
  return checkPooled(committee, outline, steps / 4) ?? checkExactly(outline, steps);
}

/** Decides the formulas over unequal stakes that are safe, or unsafe, by some margin. */
function checkPooled(committee: Committee, outline: Outline, steps: number): QuorumSafety | undefined {
  const pooled = new PooledStake(outline);
  if (pooled.isExact) return undefined;
  if (searchSplit(pooled.model('lenient'), steps) === 'none') return { verdict: 'safe' };
  const split = searchSplit(pooled.model('strict'), steps);
  if (typeof split === 'string') return undefined;
  const groups = pooled.groupsNear(split);
  return groups.some((group) => committee.isBlocking(group)) ? undefined : { verdict: 'unsafe', groups };
}

function checkExactly(outline: Outline, steps: number): QuorumSafety {
  const classes = classify(outline);
  const split = searchSplit(buildModel(outline.gates, classes), steps);
  if (typeof split === 'string') return { verdict: split === 'none' ? 'safe' : 'undecided' };
  const groups = [0, 1, 2].map((group) =>
    classes
      .flatMap(({ members }, at) => members.splice(0, split[at]?.[group]))
      .sort((left, right) => left - right),
  );
  return { verdict: 'unsafe', groups };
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
