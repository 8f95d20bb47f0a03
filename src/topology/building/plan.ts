import { present } from '../../runtime/index.js';
import { leastBy } from '../collections/index.js';
import type { Placement, Shape } from '../model/index.js';
import { type Layout, NO_PARENT } from './arrange.js';
import { plainStyle, type Style } from './style.js';

/** What a planner decides for an epoch: its bins, and a tree for each. */
export interface Plan {
  readonly shape: Shape;
  readonly style: Style;
  /** For each bin, the members that lead it, one a lap. */
  readonly turns: readonly (readonly number[])[];
  /** The bin's tree. It need not have the leader at its root. */
  layoutOf(bin: number, leader: number): Layout;
}

export function starLayout(size: number, root: number): Layout {
  const layout = new Int32Array(size).fill(root);
  layout[root] = NO_PARENT;
  return layout;
}

/** A star has no relays, so each of its roots is a bin. */
export function starPlan(placement: Placement, roots: readonly number[]): Plan {
  return {
    shape: 'star',
    style: plainStyle(placement, () => placement.size),
    turns: roots.map((root) => [root]),
    layoutOf: (bin) => starLayout(placement.size, present(roots[bin])),
  };
}

/** Each bin's own members lead it; those in no bin join the bins with the fewest leaders. */
export function dealTurns(
  placement: Placement,
  bins: readonly (readonly number[])[],
  order = placement.members,
): number[][] {
  const turns = bins.map((bin) => bin.filter(placement.mayLead));
  const binned = new Set(bins.flat());
  for (const member of order) {
    if (binned.has(member) || !placement.mayLead(member)) continue;
    present(leastBy(turns, (leaders) => leaders.length)).push(member);
  }
  return turns;
}
