import { type Epoch, networkOf, plannedView, type Topology } from '../../topology/index.js';

/** Every member must receive each payload, so this bounds the throughput of any shape. */
export function slowestLinkBitsPerSecond({ zones }: Topology): number {
  return Math.min(...zones.map((zone) => (zone.members > 0 && zone.uplinkBitsPerSecond) || Infinity));
}

/** The share of the slowest link that a rate of payload is; null if no link has a limit. */
export function linkShareOf(topology: Topology, payloadBitsPerSecond: number): number | null {
  const link = slowestLinkBitsPerSecond(topology);
  return link < Infinity ? payloadBitsPerSecond / link : null;
}

/**
 * The payload rate at which the busiest link of the first view is full, if nothing else were sent.
 *
 * @param origins How many members take transactions from clients. If they broadcast their batches, each adds a link
 * that it divides among the others.
 */
export function limitBitsPerSecond(epoch: Epoch, origins = 0): number {
  const { committee, topology } = epoch;
  const inBlocks = shapeBitsPerSecond(epoch);
  if (committee.settings.batches !== 'broadcast' || origins === 0) return inBlocks;
  const link = slowestLinkBitsPerSecond(topology);
  return Math.min(link, inBlocks + (link * origins) / (committee.size - 1));
}

function shapeBitsPerSecond(epoch: Epoch): number {
  const { schedule, topology, committee } = epoch;
  const plan = plannedView(schedule, 0);
  const { needed, trees } = schedule.stripesFor(plan) ?? { needed: 1, trees: [schedule.treeFor(plan)] };
  const network = networkOf(topology, committee);
  return committee.members.reduce((limit, _, member) => {
    const sent = trees.reduce((pieces, tree) => pieces + tree.childrenOf(member).length, 0);
    return Math.min(limit, (network.uplinkBitsPerSecond(member) * needed) / Math.max(sent, trees.length));
  }, Infinity);
}
