import { present } from '../../runtime/index.js';
import { arrange, countChildren, drawBin, type Layout } from '../building/index.js';
import { sortedBy } from '../collections/index.js';
import type { Search } from './anneal.js';
import { isOpen } from './moves.js';

/**
 * Two trees to start a search from, or none if too few may relay. One is the thesis's generic tree, with relays
 * from all over. The other keeps its relays beside the root, and so is about as fast as a star if it has room there.
 */
export function startingTrees(search: Omit<Search, 'maxDepth'>, root: number): Layout[] {
  const { placement, style, mayRelay, random } = search;
  const distanceOf = (member: number): number => placement.roundTrip(root, member);
  const build = (ranking: readonly number[]): Layout | undefined => {
    const bin = drawBin(
      placement.size,
      style,
      root,
      sortedBy(ranking, (member) => -style.limitOf(member)),
    );
    return bin && arrange(placement, style, bin, random);
  };
  const nearestFirst = sortedBy(placement.members, distanceOf);
  const ranking = nearestFirst.filter(mayRelay);
  const near = build(ranking);
  if (!near) return [];

  const childCounts = countChildren(near);
  const leaves = nearestFirst.filter(
    (member) => member !== root && childCounts[member] === 0 && isOpen(style, member),
  );
  const branchOf = (parent: number): number =>
    parent === root || near[parent] === root ? parent : branchOf(present(near[parent]));
  const seats = sortedBy(
    leaves.map((leaf) => present(near[leaf])),
    (parent) => (parent === root ? -1 : distanceOf(branchOf(parent)) * placement.size + branchOf(parent)),
  );
  leaves.forEach((leaf, at) => (near[leaf] = present(seats[at])));

  const stride = Math.max(1, Math.floor(ranking.length / childCounts.filter((count) => count > 0).length));
  const spread = build([...ranking.filter((_, at) => at % stride === stride >> 1), ...ranking]);
  return spread ? [spread, near] : [near];
}
