import { buildModel, type InputClass, type Model, type Outline } from './model.js';
import type { Split } from './search.js';

/** Finer units decide closer cases, and take longer. */
const UNITS_PER_POOL = 300n;

interface Holding {
  readonly member: number;
  readonly weight: bigint;
}

interface Pool extends InputClass {
  /** The heaviest first. */
  readonly holdings: readonly Holding[];
  /** How far rounding to units can move a quorum's weight in this pool. */
  readonly error: bigint;
}

/**
 * Members of unequal stake have no symmetry. This pools the stake that stands in the same gates, and cuts each
 * pool into equal units, which a search can count.
 */
export class PooledStake {
  private readonly pools: readonly Pool[];

  constructor(private readonly outline: Outline) {
    const holdingsIn = new Map<string, Holding[]>();
    outline.usesOf.forEach((uses, member) => {
      // A member with two different weights, such as 1 and its stake, joins a pool with each.
      const gatesWith = new Map<bigint, number[]>();
      for (const { to, weight } of uses) if (!gatesWith.get(weight)?.push(to)) gatesWith.set(weight, [to]);
      for (const [weight, gates] of gatesWith) {
        const holding = { member, weight };
        if (!holdingsIn.get(gates.join())?.push(holding)) holdingsIn.set(gates.join(), [holding]);
      }
    });
    this.pools = [...holdingsIn].map(([gates, holdings]) => poolOf(gates.split(',').map(Number), holdings));
  }

  /** Whether the members of each pool were alike already, so that pooling gains nothing. */
  get isExact(): boolean {
    return this.pools.every(({ error }) => error === 0n);
  }

  /** The lenient model has a split if the members have one. A split of the strict one leaves room to round. */
  model(kind: 'lenient' | 'strict'): Model {
    const { gates, classes } = buildModel(this.outline.gates, this.pools);
    const adjusted = gates.map((gate) => {
      let [error, total] = [0n, gate.gates.reduce((sum, { weight }) => sum + weight, 0n)];
      for (const { to, weight } of gate.classes) {
        const pool = this.pools[to] as Pool;
        error += pool.error;
        total += weight * BigInt(pool.size);
      }
      const raised = gate.threshold + error < total ? gate.threshold + error : total;
      return { threshold: kind === 'lenient' ? gate.threshold - error : raised, gates: gate.gates };
    });
    return buildModel(adjusted, classes);
  }

  /** Groups of whole members that come close to a split of units. The caller must check them. */
  groupsNear(split: Split): number[][] {
    const groupOf = new Map<number, number>();
    const coarsestFirst = [...this.pools.entries()].sort(([, left], [, right]) =>
      Number(right.error - left.error),
    );
    for (const [at, { holdings, uses }] of coarsestFirst) {
      const room = (split[at] ?? []).map((units) => BigInt(units) * (uses[0]?.weight ?? 0n));
      for (const { member, weight } of holdings) {
        const group = groupOf.get(member) ?? room.findIndex((own) => room.every((other) => own >= other));
        groupOf.set(member, group);
        room[group] = (room[group] as bigint) - weight;
      }
    }
    const members = [...this.outline.usesOf.keys()];
    return [0, 1, 2].map((group) => members.filter((member) => (groupOf.get(member) ?? 0) === group));
  }
}

function poolOf(gates: readonly number[], unsorted: readonly Holding[]): Pool {
  const holdings = unsorted.toSorted((left, right) => Number(right.weight - left.weight));
  const total = holdings.reduce((sum, { weight }) => sum + weight, 0n);
  const heaviest = (holdings[0] as Holding).weight;
  const alike = heaviest === holdings.at(-1)?.weight;
  const unit = alike ? heaviest : (total + UNITS_PER_POOL - 1n) / UNITS_PER_POOL;
  const uses = gates.map((to) => ({ to, weight: unit }));
  // Rounding two of the three groups down to whole units takes less than two units from the third's quorum.
  return { holdings, uses, size: Number((total + unit - 1n) / unit), error: alike ? 0n : 2n * unit };
}
