import type { Random } from '../../runtime/index.js';
import type { Layout, Style } from '../building/index.js';
import type { Placement } from '../model/index.js';
import type { Hops } from './hops.js';
import { Moves } from './moves.js';
import { MutableTree } from './mutable-tree.js';

export interface Search {
  readonly placement: Placement;
  readonly hops: Hops;
  readonly style: Style;
  readonly mayRelay: (member: number) => boolean;
  readonly random: Random;
  readonly maxDepth: number;
}

const STAGES = 48;
/** A stage needs about this much work for each member. With too little for all stages, the warm ones are left out. */
const STAGE_WORK = 64;
/** Each stage is this many hundredths as warm as the one before. */
const COOLING = 92;
/** The first stage tolerates an energy of this many deadlines. */
const HEAT = 16;
const FULL_WARMTH = 1 << 16;
/** The last pass may cost one part in this many of the time to a quorum. */
const POLISH_ALLOWANCE = 256;

/**
 * Improves a tree under its root by threshold annealing, for a fixed amount of work. Each stage aims below the best
 * time so far; later stages aim closer, and tolerate less. A last pass shortens the paths that have time to spare.
 */
export function anneal(search: Search, start: Layout, work: number): Layout {
  const { placement, hops, style, mayRelay, random, maxDepth } = search;
  const stages = Math.max(1, Math.min(STAGES, Math.floor(work / (STAGE_WORK * placement.size))));
  const begin = (layout: Layout): { tree: MutableTree; runStage(deadline: number, heat: number): void } => {
    const tree = new MutableTree(placement, hops, layout, maxDepth);
    const moves = new Moves(tree, style, mayRelay, random);
    const runStage = (deadline: number, heat: number): void => {
      tree.aimAt(deadline);
      const end = tree.work + Math.floor(work / (stages + 1));
      while (tree.work < end) moves.attempt(random.below(heat + 1));
    };
    return { tree, runStage };
  };

  const { tree, runStage } = begin(start);
  let best = { layout: start, time: tree.quorumTime() };
  let warmth = FULL_WARMTH;
  for (let stage = 0; stage < STAGES; stage++, warmth = Math.floor((warmth * COOLING) / 100)) {
    if (stage < STAGES - stages) continue;
    const deadline = best.time - Math.floor((best.time * warmth) / (2 * FULL_WARMTH));
    runStage(deadline, Math.floor((HEAT * deadline * warmth) / FULL_WARMTH));
    const time = tree.quorumTime();
    if (time <= best.time) best = { layout: tree.toLayout(), time };
  }

  const polish = begin(best.layout);
  polish.runStage(best.time, 0);
  const allowed = best.time + Math.floor(best.time / POLISH_ALLOWANCE);
  return polish.tree.quorumTime() <= allowed ? polish.tree.toLayout() : best.layout;
}
