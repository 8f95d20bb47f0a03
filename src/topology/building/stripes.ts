import { present, seededRandom, sha256, shuffled } from '../../runtime/index.js';
import { greatest, leastBy, leastPassing, sortedBy, sum } from '../collections/index.js';
import type { Placement, Stripes } from '../model/index.js';
import type { Variation } from './adapt.js';
import { arrange, toTree } from './arrange.js';
import { drawBin } from './bin.js';
import { MIN_STRIPES } from './limits.js';
import { plainStyle } from './style.js';

const MAX_STRIPES = 24;
/** With fewer, a few dead relays cost a member more pieces than it can spare; each one more costs messages. */
const IDEAL_STRIPES = 12;

function neededOf(stripes: number): number {
  return Math.round((2 * stripes) / 3);
}

/** Splits the members that may relay into one group for each stripe, each with its share of every zone. */
export function buildStripes(placement: Placement, variation: Variation): Stripes | undefined {
  const { leader, seed, predecessor } = variation;
  const unfit = new Set([leader, predecessor, ...variation.demoted]);
  const random = seededRandom(sha256('stripes/', seed));
  const relays = placement.membersOfZone
    .flatMap((members) => (seed.length > 0 ? shuffled(members, random) : members))
    .filter((member) => placement.mayRelay(member) && !unfit.has(member));
  const others = placement.members.filter((member) => member !== leader);
  const fair = limitsByUplink(placement);
  const limitAt = (member: number, fanout: number): number =>
    Math.min(fair(member, fanout), ceilingOf(placement, member));

  for (const count of stripeCounts(placement.size, relays.length, ceilingOf(placement, leader))) {
    const groups = Array.from({ length: count }, (): number[] => []);
    relays.forEach((member, at) => groups[at % count]?.push(member));
    const suffices = (fanout: number): boolean =>
      groups.every((group) => sum(group.map((member) => limitAt(member, fanout))) >= placement.size - 2);
    if (!suffices(Number.MAX_SAFE_INTEGER)) continue;
    const fanout = leastPassing(1, 2 ** 32, suffices);
    const style = plainStyle(placement, (member) => limitAt(member, fanout));
    const trees = groups.map((group) => {
      const entry = present(leastBy(group, (member) => placement.roundTrip(leader, member)));
      const bin = present(drawBin(others.length, style, entry, group));
      const layout = arrange(placement, style, bin, random, others);
      layout[entry] = leader;
      return toTree(layout);
    });
    return { needed: neededOf(count), trees };
  }
  return undefined;
}

/** The possible numbers of stripes, the best first. The busiest uplink sets the speed, so even groups count most. */
function stripeCounts(members: number, relays: number, most: number): number[] {
  const length = Math.min(MAX_STRIPES, relays, most) - MIN_STRIPES + 1;
  const counts = Array.from({ length }, (_, at) => MIN_STRIPES + at);
  return sortedBy(counts, (count) => {
    const busiest = Math.max(count, Math.ceil((members - 2) / Math.floor(relays / count)));
    const linkPermille = Math.floor((1000 * neededOf(count)) / busiest);
    return Math.max(30 * (IDEAL_STRIPES - count), 8 * (count - IDEAL_STRIPES)) - linkPermille;
  });
}

function ceilingOf(placement: Placement, member: number): number {
  const { fanout } = placement.topology;
  return placement.fanoutOf(member, fanout === 'auto' ? placement.size : fanout);
}

/** Limits under which every uplink is about as busy as the fastest, with `fanout` children, is. */
export function limitsByUplink(placement: Placement): (member: number, fanout: number) => number {
  const fastest = greatest(placement.topology.zones.map((zone) => zone.uplinkBitsPerSecond ?? 0));
  return (member, fanout) => {
    const uplink = placement.uplinkOf(member);
    return uplink >= fastest ? fanout : Math.max(1, Math.floor((fanout * uplink) / fastest));
  };
}
