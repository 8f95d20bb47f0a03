import { HEURISTIC_NAMES, NAMED_HEURISTICS, ROLES, type Topology } from '../model/index.js';

/** A topology file's content that needs no other file, and that reads back as the same topology. */
export function topologyToDocument(topology: Topology): Record<string, unknown> {
  const { heuristic, goal, shape, fanout, seed, clusterMs, jitterMs, zones, rttMs, flowBitsPerSecond } =
    topology;
  const tableOf = (matrix: Topology['rttMs'], show: (value: number) => unknown): unknown => {
    const [first = 0, ...rest] = matrix.flat();
    if (rest.every((value) => value === first)) return show(first);
    const rowOf = (row: number): unknown =>
      Object.fromEntries(zones.slice(row).map(({ name }, at) => [name, show(matrix[row]?.[row + at] ?? 0)]));
    return Object.fromEntries(zones.map(({ name }, row) => [name, rowOf(row)]));
  };
  return {
    ...(topology.version && { version: topology.version }),
    heuristic: HEURISTIC_NAMES.find((name) => NAMED_HEURISTICS[name] === heuristic) ?? heuristic,
    goal,
    shape,
    fanout,
    payload: `${topology.payloadBytes}B`,
    ...(seed > 0 && { seed }),
    ...(clusterMs > 0 && { cluster: `${clusterMs}ms` }),
    ...(jitterMs > 0 && { jitter: `${jitterMs}ms` }),
    ...(rttMs.flat().some(Boolean) && { latency: tableOf(rttMs, (value) => `${value}ms`) }),
    ...(flowBitsPerSecond && { bandwidth: tableOf(flowBitsPerSecond, showRate) }),
    zones: Object.fromEntries(
      zones.map((zone) => [
        zone.name,
        {
          members: zone.stakes?.map(String) ?? zone.members,
          ...(zone.uplinkBitsPerSecond && { uplink: showRate(zone.uplinkBitsPerSecond) }),
          ...(zone.fanout && { fanout: zone.fanout }),
          ...(zone.roles.length < ROLES.length && { roles: [...zone.roles] }),
          ...(zone.heuristic && { heuristic: zone.heuristic }),
        },
      ]),
    ),
  };
}

function showRate(bitsPerSecond: number): string {
  return bitsPerSecond % 1e6 === 0 ? `${bitsPerSecond / 1e6}Mbit` : `${bitsPerSecond}bit`;
}
