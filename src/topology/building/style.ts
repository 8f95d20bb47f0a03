import { present } from '../../runtime/index.js';
import { groupedBy } from '../collections/index.js';
import type { LocalHeuristic, Placement } from '../model/index.js';

/** The rules by which trees are built. */
export interface Style {
  /** The most children of a member. */
  limitOf(member: number): number;
  heuristicOf(member: number): LocalHeuristic;
  clusterOf(member: number): number;
  /** An enclave is a cluster that forms a subtree of its own, which one link enters, at its gateway. */
  enclaveOf(member: number): number | undefined;
  readonly enclaveSizes: ReadonlyMap<number, number>;
}

/** Builds by nearness alone. */
export function plainStyle(placement: Placement, limitOf: Style['limitOf']): Style {
  return {
    limitOf,
    heuristicOf: () => 'generic',
    clusterOf: (member) => placement.zoneOf(member),
    enclaveOf: () => undefined,
    enclaveSizes: new Map(),
  };
}

/** Builds each zone by its own heuristic, and by `usual` where it names none. */
export function zoneStyle(placement: Placement, limitOf: Style['limitOf'], usual: LocalHeuristic): Style {
  const clusters = clusterZones(placement);
  const clusterOf = (member: number): number => present(clusters[placement.zoneOf(member)]);
  const heuristicOf = (member: number): LocalHeuristic => placement.settingsOf(member).heuristic ?? usual;
  const local = placement.members.filter((member) => heuristicOf(member) === 'local-dissemination');
  const enclaveSizes = new Map(
    [...groupedBy(local, clusterOf)]
      .filter(([, members]) => members.some(placement.mayRelay))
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
export function clusterZones(placement: Placement): number[] {
  const bound = Math.round(placement.topology.clusterMs * 1000);
  const clusters = placement.topology.zones.map((_, zone) => [zone]);
  const links = (bound > 0 ? clusters : [])
    .flatMap((_, from) => clusters.slice(0, from).map((__, to) => ({ from, to })))
    .filter(({ from, to }) => placement.zoneRoundTrip(from, to) <= bound)
    .sort(
      (left, right) =>
        placement.zoneRoundTrip(left.from, left.to) - placement.zoneRoundTrip(right.from, right.to),
    );
  for (const { from, to } of links) {
    const [one, other] = [present(clusters[to]), present(clusters[from])];
    if (one === other) continue;
    if (!one.every((left) => other.every((right) => placement.zoneRoundTrip(left, right) <= bound))) continue;
    one.push(...other);
    for (const zone of other) clusters[zone] = one;
  }
  return clusters.map((zones) => present(zones[0]));
}
