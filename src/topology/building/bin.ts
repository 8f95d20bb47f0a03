import type { Style } from './style.js';

/** The inner members of a tree: one of Kauri's bins. */
export interface Bin {
  readonly root: number;
  /** Those outside the enclaves. */
  readonly relays: readonly number[];
  /** The relays of each enclave, its gateway first. */
  readonly enclaves: ReadonlyMap<number, readonly number[]>;
}

export function membersOfBin({ root, relays, enclaves }: Bin): number[] {
  return [root, ...relays, ...[...enclaves.values()].flat()];
}

/**
 * Takes from the front of `ranking` the relays that a tree of `size` members under `root` needs; undefined if it
 * has too few. The ranking may repeat members and hold the root. Without enclaves, the rest of it is never read.
 */
export function drawBin(
  size: number,
  style: Style,
  root: number,
  ranking: Iterable<number>,
): Bin | undefined {
  const taken = new Set([root]);
  const candidates = style.enclaveSizes.size > 0 ? [...ranking] : ranking;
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
