import { present } from '../runtime/index.js';
import { type Layout, NO_PARENT } from './arrange.js';
import type { Style } from './crew.js';
import { leastBy } from './lists.js';
import type { Shape } from './schedule.js';
import { plainStyle } from './style.js';
import type { Terrain } from './terrain.js';

/** What a planner decides for an epoch: its bins, and a tree for each. */
export interface Plan {
  readonly shape: Shape;
  readonly style: Style;
  /** For each bin, the members that lead it, one a lap. The first is the root of its layout. */
  readonly turns: readonly (readonly number[])[];
  layoutOf(bin: number): Layout;
}

export function starLayout(size: number, root: number): Layout {
  const layout = new Int32Array(size).fill(root);
  layout[root] = NO_PARENT;
  return layout;
}

/** A star has no relays, so each of its roots is a bin. */
export function starPlan(terrain: Terrain, roots: readonly number[]): Plan {
  return {
    shape: 'star',
    style: plainStyle(terrain, () => terrain.size),
    turns: roots.map((root) => [root]),
    layoutOf: (bin) => starLayout(terrain.size, present(roots[bin])),
  };
}

/** Each bin's own members lead it; those in no bin join the bins with the fewest leaders. */
export function dealTurns(terrain: Terrain, bins: readonly (readonly number[])[]): number[][] {
  const turns = bins.map((bin) => bin.filter((member) => terrain.mayLead(member)));
  const binned = new Set(bins.flat());
  for (const member of terrain.members) {
    if (binned.has(member) || !terrain.mayLead(member)) continue;
    present(leastBy(turns, (leaders) => leaders.length)).push(member);
  }
  return turns;
}
