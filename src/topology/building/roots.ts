import { present, seededRandom } from '../../runtime/index.js';
import { groupedBy, sum } from '../collections/index.js';
import type { Placement, Recipe } from '../model/index.js';
import type { Style } from './style.js';

/** Stands in for an unlimited rate in sums. */
const TERABIT = 1e12;

/** The thesis's ways to pick a root, each as a cost: the member with the least leads. */
export function rootCost(
  placement: Placement,
  style: Style,
  heuristic: Recipe['root'],
): (member: number) => number {
  if (heuristic === 'random') {
    const random = seededRandom(`roots/${placement.topology.seed}`);
    const costs = placement.members.map(() => random.below(2 ** 30));
    return (member) => present(costs[member]);
  }
  const samples = placement.membersOfZone.flatMap((members) => members.slice(0, 1));
  const clusters = [...groupedBy(samples, (member) => style.clusterOf(member)).values()];
  const costOf = (root: number): number => {
    const toEach = (measure: (other: number) => number): number[] =>
      clusters.map((cluster) => Math.floor(sum(cluster.map(measure)) / cluster.length));
    if (heuristic === 'bandwidth') {
      return -sum(
        toEach((other) => Math.min(TERABIT, isFar(root, other) ? placement.rateBetween(root, other) : 0)),
      );
    }
    const roundTrips = toEach((other) => placement.roundTrip(root, other)).sort(
      (left, right) => left - right,
    );
    const quorum = roundTrips.length - Math.floor((roundTrips.length - 1) / 3);
    return sum(heuristic === 'quorum-latency' ? roundTrips.slice(0, quorum) : roundTrips);
  };
  const isFar = (root: number, other: number): boolean => style.clusterOf(root) !== style.clusterOf(other);
  const costs = new Map(samples.map((member) => [placement.zoneOf(member), costOf(member)]));
  return (member) => present(costs.get(placement.zoneOf(member)));
}
