import type { LocalHeuristic } from './heuristics.js';
import { leastPassing } from './lists.js';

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

/** The inner members of a tree: one of Kauri's bins. */
export interface Crew {
  readonly root: number;
  /** Those outside the enclaves. */
  readonly relays: readonly number[];
  /** The relays of each enclave, its gateway first. */
  readonly enclaves: ReadonlyMap<number, readonly number[]>;
}

export function membersOfCrew({ root, relays, enclaves }: Crew): number[] {
  return [root, ...relays, ...[...enclaves.values()].flat()];
}

/** The least fanout at which a root and one level of relays reach everybody. */
export function squareRootFanout(members: number): number {
  return leastPassing(2, Math.max(2, members), (fanout) => 1 + fanout + fanout * fanout >= members);
}

/**
 * Takes from the front of `pool` the relays that a tree of `size` members under `root` needs; undefined if it
 * has too few. The pool may repeat members and hold the root. Without enclaves, the rest of it is never read.
 */
export function draftCrew(
  size: number,
  style: Style,
  root: number,
  pool: Iterable<number>,
): Crew | undefined {
  const taken = new Set([root]);
  const candidates = style.enclaveSizes.size > 0 ? [...pool] : pool;
  const enclaves = new Map<number, number[]>();
  const unserved = new Map<number, number>();
  let outside = size - 1;
  for (const [enclave, members] of style.enclaveSizes) {
    const belowGateway = members - (style.enclaveOf(root) === enclave ? 2 : 1);
    if (belowGateway < 1) continue;
    enclaves.set(enclave, []);
    unserved.set(enclave, belowGateway);
    outside -= belowGateway;
  }
  for (const member of enclaves.size > 0 ? candidates : []) {
    const enclave = style.enclaveOf(member) ?? -1;
    const waiting = unserved.get(enclave) ?? 0;
    if (waiting <= 0 || taken.has(member)) continue;
    taken.add(member);
    enclaves.get(enclave)?.push(member);
    unserved.set(enclave, waiting - style.limitOf(member));
  }
  if ([...unserved.values()].some((waiting) => waiting > 0)) return undefined;

  const top = style.limitOf(root);
  const relays: number[] = [];
  let room = top;
  // Where it takes only a few more relays, every child of the root becomes one, and the leaves spread thinner.
  const fillsTopLevel = (): boolean =>
    enclaves.size === 0 && outside >= 2 * top && relays.length < top && relays.length * 4 > top * 3;
  for (const member of candidates) {
    if (room >= outside && !fillsTopLevel()) break;
    if (taken.has(member)) continue;
    taken.add(member);
    relays.push(member);
    room += style.limitOf(member);
    if (enclaves.has(style.enclaveOf(member) ?? -1)) outside++;
  }
  return room >= outside ? { root, relays, enclaves } : undefined;
}
