import { Committee } from '../committee/index.js';
import { NO_BYTES, uint64s } from '../runtime/index.js';
import { type Bottleneck, predict, roundTripsToQuorum } from './predict.js';
import { type Epoch, plannedView, type Stripes } from './schedule.js';
import { Terrain } from './terrain.js';
import { seatsOf, type Topology } from './topology.js';
import type { Tree } from './tree.js';

/** What the cost model expects of one view, for the topology's payload, with every member correct. */
export interface Forecast {
  readonly tree: Tree;
  readonly stripes: Stripes | undefined;
  /** From the leader's call to its first certificate, on an idle network. */
  readonly quorumMs: number;
  /** The same if bandwidth and CPU cost nothing. */
  readonly roundTripQuorumMs: number;
  readonly everyoneMs: number;
  /** The children of the root whose reports make the first certificate. */
  readonly reports: readonly number[];
  readonly payloadsPerSecond: number;
  readonly bottleneck: Bottleneck;
}

export function forecaster({ committee, topology, schedule }: Epoch): (view: number) => Forecast {
  const terrain = new Terrain(committee, topology);
  return (view) => {
    const plan = plannedView(schedule, view);
    const tree = schedule.treeFor(plan);
    const stripes = schedule.stripesFor(plan);
    const { quorum, everyone, reports, period, bottleneck } = predict(terrain, tree, stripes);
    return {
      tree,
      stripes,
      quorumMs: quorum / 1000,
      roundTripQuorumMs: roundTripsToQuorum(terrain, tree) / 1000,
      everyoneMs: everyone / 1000,
      reports,
      payloadsPerSecond: 1e6 / period,
      bottleneck,
    };
  };
}

/** The members that a topology lists, without keys: enough to plan for. Keys never affect a tree. */
export function keylessCommittee(topology: Topology): Committee {
  const members = seatsOf(topology).map((seat, index) => ({
    ...seat,
    name: `member-${index}`,
    nodeKey: uint64s(index),
    blsKey: NO_BYTES,
    possession: NO_BYTES,
    address: '',
  }));
  return new Committee({ chain: 'plan', epoch: 0, members });
}
