import { present } from '../runtime/index.js';
import type { Style } from './crew.js';
import type { LocalHeuristic } from './heuristics.js';
import { groupedBy } from './lists.js';
import type { Terrain } from './terrain.js';

/** Builds by nearness alone. */
export function plainStyle(terrain: Terrain, limitOf: Style['limitOf']): Style {
  return {
    limitOf,
    heuristicOf: () => 'generic',
    clusterOf: (member) => terrain.zoneOf(member),
    enclaveOf: () => undefined,
    enclaveSizes: new Map(),
  };
}

/** Builds each zone by its own heuristic, and by `usual` where it names none. */
export function zoneStyle(terrain: Terrain, limitOf: Style['limitOf'], usual: LocalHeuristic): Style {
  const clusters = clusterZones(terrain);
  const clusterOf = (member: number): number => present(clusters[terrain.zoneOf(member)]);
  const heuristicOf = (member: number): LocalHeuristic => terrain.settingsOf(member).heuristic ?? usual;
  const local = terrain.members.filter((member) => heuristicOf(member) === 'local-dissemination');
  const enclaveSizes = new Map(
    [...groupedBy(local, clusterOf)]
      .filter(([, members]) => members.some((member) => terrain.mayRelay(member)))
      .map(([cluster, members]) => [cluster, members.length]),
  );
  const enclaveOf = (member: number): number | undefined =>
    heuristicOf(member) === 'local-dissemination' && enclaveSizes.has(clusterOf(member))
      ? clusterOf(member)
      : undefined;
  return { limitOf, heuristicOf, clusterOf, enclaveOf, enclaveSizes };
}

/**
 * The thesis's δ-agglomerates: the cluster of each zone, where all zones of a cluster lie within the topology's
 * bound of each other. Clusters merge along the shortest links first.
 */
export function clusterZones(terrain: Terrain): number[] {
  const bound = Math.round(terrain.topology.clusterMs * 1000);
  const clusters = terrain.topology.zones.map((_, zone) => [zone]);
  const links = (bound > 0 ? clusters : [])
    .flatMap((_, from) => clusters.slice(0, from).map((__, to) => ({ from, to })))
    .filter(({ from, to }) => terrain.zoneRoundTrip(from, to) <= bound)
    .sort(
      (left, right) =>
        terrain.zoneRoundTrip(left.from, left.to) - terrain.zoneRoundTrip(right.from, right.to),
    );
  for (const { from, to } of links) {
    const [one, other] = [present(clusters[to]), present(clusters[from])];
    if (one === other) continue;
    if (!one.every((left) => other.every((right) => terrain.zoneRoundTrip(left, right) <= bound))) continue;
    one.push(...other);
    for (const zone of other) clusters[zone] = one;
  }
  return clusters.map((zones) => present(zones[0]));
}
