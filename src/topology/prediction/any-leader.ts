import { NO_BYTES } from '../../runtime/index.js';
import { greatest, sum } from '../collections/index.js';
import { type Epoch, Placement } from '../model/index.js';
import { predict, roundTripsToQuorum } from './predict.js';

/** All trees that are looked at hold at most this many members between them, and there are at most that many. */
const MOST = { members: 100_000, trees: 400 };

export interface Spread {
  readonly mean: number;
  readonly worst: number;
}

/** The time to a quorum when hosts elect whom they like. */
export interface AnyLeader {
  /** How many pairs of a leader and a bin this covers, evenly spaced, and how many there are. */
  readonly trees: number;
  readonly of: number;
  readonly predictedQuorumMs: Spread;
  /** As a multiple of the star's from the same root. */
  readonly timesStar: Spread;
  /** The same if bandwidth and CPU cost nothing. */
  readonly roundTripTimesStar: Spread;
}

export function forecastAnyLeader({ committee, topology, schedule }: Epoch): AnyLeader {
  const placement = new Placement(committee, topology);
  const leaders = placement.members.filter(placement.mayLead);
  const bins = schedule.shape === 'star' ? 1 : schedule.bins;
  const of = leaders.length * bins;
  const trees = Math.min(of, MOST.trees, Math.ceil(MOST.members / placement.size));
  const samples = Array.from({ length: trees }, (_, at) => {
    const leader = leaders[Math.floor((at * leaders.length) / trees)] as number;
    const plan = { view: at % bins, leader, seed: NO_BYTES, demoted: [], star: false };
    const [tree, star] = [schedule.treeFor(plan), schedule.treeFor({ ...plan, star: true })];
    const { quorum } = predict(placement, tree, schedule.stripesFor(plan));
    return {
      ms: quorum / 1000,
      ratio: ratioOf(quorum, predict(placement, star).quorum),
      roundTrips: ratioOf(roundTripsToQuorum(placement, tree), roundTripsToQuorum(placement, star)),
    };
  });
  const spreadOf = (field: keyof (typeof samples)[number]): Spread => {
    const values = samples.map((sample) => sample[field]);
    return { mean: sum(values) / trees, worst: greatest(values) };
  };
  return {
    trees,
    of,
    predictedQuorumMs: spreadOf('ms'),
    timesStar: spreadOf('ratio'),
    roundTripTimesStar: spreadOf('roundTrips'),
  };
}

/** A time of zero counts as a microsecond. */
function ratioOf(time: number, other: number): number {
  return Math.max(1, time) / Math.max(1, other);
}
