import { present } from '../../runtime/index.js';
import { leastFanout, squareRootFanout } from '../building/index.js';
import { leastPassing, sortedBy, sum } from '../collections/index.js';
import { type Goal, type Placement, WHOLE_SHARE } from '../model/index.js';
import type { Prediction } from '../prediction/index.js';
import type { Hops } from './hops.js';

/** Throughputs this many hundredths apart count as equal, and the time to a quorum decides. */
const THROUGHPUT_TOLERANCE = 5;
const DEPTHS = [2, 3, 4, 5, 7, 10];

/** The best first. Of equals, the earlier wins. */
export function ranked<Option extends { readonly prediction: Prediction }>(
  goal: Goal,
  options: readonly Option[],
  timeOf = (option: Option): number => option.prediction.quorum,
): Option[] {
  const byTime = sortedBy(options, timeOf);
  if (goal === 'latency') return byTime;
  const shortest = Math.min(...options.map(({ prediction }) => prediction.period));
  const goodEnough = shortest + Math.floor((shortest * THROUGHPUT_TOLERANCE) / 100);
  return sortedBy(byTime, ({ prediction }) => Math.max(goodEnough, prediction.period));
}

/** The topology's own fanout, or else the least for each depth, and some wider ones that leave the search room. */
export function fanoutsToTry({ topology, size }: Placement): number[] {
  if (topology.fanout !== 'auto') return [topology.fanout];
  const reach = (fanout: number, depth: number): number =>
    depth < 0 ? 0 : 1 + fanout * Math.min(size, reach(fanout, depth - 1));
  const tight = DEPTHS.map((depth) => leastPassing(2, size, (fanout) => reach(fanout, depth) >= size));
  const square = squareRootFanout(size);
  const roomy = [Math.ceil((5 * square) / 4), 2 * square].filter((fanout) => 2 * fanout < size);
  const least = leastFanout(topology);
  return [...new Set([...tight, ...roomy].map((fanout) => Math.max(fanout, least)))];
}

/** Who may lead, by zone: the zones that reach a quorum soonest with that many children first, and in each the heaviest. */
export function leadersByZone(placement: Placement, hops: Hops, children: number): number[][] {
  const { committee, members } = placement;
  const zones = placement.membersOfZone.filter((zone) => zone.length > 0);
  const samples = zones.map((zone) => ({
    member: present(zone[0]),
    share: sum(zone.map((each) => placement.shareOf(each))),
  }));
  const timeFrom = (root: number): number => {
    const timeTo = (member: number): number => hops.between(root, children, member);
    if (committee.quorum) return committee.timeToQuorum(members.map(timeTo));
    let share = 0;
    const nearestFirst = sortedBy(samples, ({ member }) => timeTo(member));
    const last =
      nearestFirst.find((sample) => (share += sample.share) * 3 > 2 * WHOLE_SHARE) ?? nearestFirst.at(-1);
    return timeTo(present(last).member);
  };
  const leading = zones.filter(([member]) => placement.mayLead(present(member)));
  return sortedBy(leading, ([member]) => timeFrom(present(member))).map((zone) =>
    sortedBy(zone, (member) => -placement.shareOf(member)),
  );
}
