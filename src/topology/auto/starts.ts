import { present } from '../../runtime/index.js';
import { arrange, countChildren, type Layout } from '../arrange.js';
import { draftCrew } from '../crew.js';
import { sortedBy } from '../lists.js';
import type { Search } from './anneal.js';
import { isOpen } from './moves.js';

/**
 * Two trees to start a search from, or none if too few may relay. One is the thesis's generic tree, with relays
 * from all over. The other keeps its relays beside the root, and so is about as fast as a star if it has room there.
 */
export function startingTrees(search: Omit<Search, 'maxDepth'>, root: number): Layout[] {
  const { terrain, style, mayRelay, random } = search;
  const distanceOf = (member: number): number => terrain.roundTrip(root, member);
  const build = (pool: readonly number[]): Layout | undefined => {
    const crew = draftCrew(
      terrain.size,
      style,
      root,
      sortedBy(pool, (member) => -style.limitOf(member)),
    );
    return crew && arrange(terrain, style, crew, random);
  };
  const nearestFirst = sortedBy(terrain.members, distanceOf);
  const pool = nearestFirst.filter(mayRelay);
  const near = build(pool);
  if (!near) return [];

  const childCounts = countChildren(near);
  const leaves = nearestFirst.filter(
    (member) => member !== root && childCounts[member] === 0 && isOpen(style, member),
  );
  const branchOf = (parent: number): number =>
    parent === root || near[parent] === root ? parent : branchOf(present(near[parent]));
  const seats = sortedBy(
    leaves.map((leaf) => present(near[leaf])),
    (parent) => (parent === root ? -1 : distanceOf(branchOf(parent)) * terrain.size + branchOf(parent)),
  );
  leaves.forEach((leaf, at) => (near[leaf] = present(seats[at])));

  const stride = Math.max(1, Math.floor(pool.length / childCounts.filter((count) => count > 0).length));
  const spread = build([...pool.filter((_, at) => at % stride === stride >> 1), ...pool]);
  return spread ? [spread, near] : [near];
}
