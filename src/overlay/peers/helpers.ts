import { present, seededRandom } from '../../runtime/index.js';
import type { Tree } from '../../topology/index.js';
import { LIMITS } from '../frames/index.js';

const byTree = new WeakMap<
  Tree,
  { readonly leaves: readonly number[]; readonly helpers: Map<number, number[]> }
>();

/** Leaves under other parents than the member's: their uplinks are idle, and they need not lack what it lacks. */
export function cousinsOf(tree: Tree, member: number): number[] {
  return knownOf(tree).leaves.filter((leaf) => tree.parentOf(leaf) !== tree.parentOf(member));
}

/**
 * The few cousins that put a member first when it needs a payload. Faulty members can ask every leaf for everything,
 * and would leave an orphan too little anywhere; but each of them is put first at only a few.
 */
export function helpersOf(tree: Tree, member: number): readonly number[] {
  const known = knownOf(tree);
  let helpers = known.helpers.get(member);
  if (!helpers) {
    const cousins = cousinsOf(tree, member);
    const random = seededRandom(`helpers/${member}`);
    helpers = Array.from({ length: Math.min(LIMITS.holders, cousins.length) }, () =>
      present(cousins.splice(random.below(cousins.length), 1)[0]),
    );
    known.helpers.set(member, helpers);
  }
  return helpers;
}

function knownOf(tree: Tree): NonNullable<ReturnType<typeof byTree.get>> {
  const known = byTree.get(tree) ?? {
    leaves: tree.levels.flat().filter((member) => tree.heightOf(member) === 0),
    helpers: new Map(),
  };
  byTree.set(tree, known);
  return known;
}
