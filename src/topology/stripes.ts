import { present, seededRandom, sha256, shuffled } from '../runtime/index.js';
import type { Variation } from './adapt.js';
import { arrange, toTree } from './arrange.js';
import { draftCrew } from './crew.js';
import { MIN_STRIPES } from './limits.js';
import { greatest, leastBy, leastPassing, sortedBy, sum } from './lists.js';
import type { Stripes } from './schedule.js';
import { plainStyle } from './style.js';
import type { Terrain } from './terrain.js';

const MAX_STRIPES = 24;
/** With fewer, a few dead relays cost a member more pieces than it can spare; each one more costs messages. */
const IDEAL_STRIPES = 12;

function neededOf(stripes: number): number {
  return Math.round((2 * stripes) / 3);
}

/** Splits the members that may relay into one group for each stripe, each with its share of every zone. */
export function buildStripes(terrain: Terrain, variation: Variation): Stripes | undefined {
  const { leader, seed, predecessor } = variation;
  const unfit = new Set([leader, predecessor, ...variation.demoted]);
  const random = seededRandom(sha256('stripes/', seed));
  const relays = terrain.membersOfZone
    .flatMap((members) => (seed.length > 0 ? shuffled(members, random) : members))
    .filter((member) => terrain.mayRelay(member) && !unfit.has(member));
  const others = terrain.members.filter((member) => member !== leader);
  const fair = limitsByUplink(terrain);
  const limitAt = (member: number, fanout: number): number =>
    Math.min(fair(member, fanout), ceilingOf(terrain, member));

  for (const count of stripeCounts(terrain.size, relays.length, ceilingOf(terrain, leader))) {
    const groups = Array.from({ length: count }, (): number[] => []);
    relays.forEach((member, at) => groups[at % count]?.push(member));
    const suffices = (fanout: number): boolean =>
      groups.every((group) => sum(group.map((member) => limitAt(member, fanout))) >= terrain.size - 2);
    if (!suffices(Number.MAX_SAFE_INTEGER)) continue;
    const fanout = leastPassing(1, 2 ** 32, suffices);
    const style = plainStyle(terrain, (member) => limitAt(member, fanout));
    const trees = groups.map((group) => {
      const entry = present(leastBy(group, (member) => terrain.roundTrip(leader, member)));
      const crew = present(draftCrew(others.length, style, entry, group));
      const layout = arrange(terrain, style, crew, random, others);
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

function ceilingOf(terrain: Terrain, member: number): number {
  const { fanout } = terrain.topology;
  return terrain.fanoutOf(member, fanout === 'auto' ? terrain.size : fanout);
}

/** Limits under which every uplink is about as busy as the fastest, with `fanout` children, is. */
export function limitsByUplink(terrain: Terrain): (member: number, fanout: number) => number {
  const fastest = greatest(terrain.topology.zones.map((zone) => zone.uplinkBitsPerSecond ?? 0));
  return (member, fanout) => {
    const uplink = terrain.uplinkOf(member);
    return uplink >= fastest ? fanout : Math.max(1, Math.floor((fanout * uplink) / fastest));
  };
}
