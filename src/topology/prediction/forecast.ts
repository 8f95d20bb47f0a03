import { type Epoch, Placement, plannedView, type Stripes, type Tree } from '../model/index.js';
import { type Bottleneck, predict, roundTripsToQuorum } from './predict.js';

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
  const placement = new Placement(committee, topology);
  return (view) => {
    const plan = plannedView(schedule, view);
    const tree = schedule.treeFor(plan);
    const stripes = schedule.stripesFor(plan);
    const { quorum, everyone, reports, period, bottleneck } = predict(placement, tree, stripes);
    return {
      tree,
      stripes,
      quorumMs: quorum / 1000,
      roundTripQuorumMs: roundTripsToQuorum(placement, tree) / 1000,
      everyoneMs: everyone / 1000,
      reports,
      payloadsPerSecond: 1e6 / period,
      bottleneck,
    };
  };
}
