import { equalBytes, present } from '../runtime/index.js';
import { adapt, type Variation } from './adapt.js';
import { toTree } from './arrange.js';
import { type Plan, starLayout } from './plan.js';
import { Recent } from './recent.js';
import type { Schedule, Shape, Stripes, ViewPlan } from './schedule.js';
import { buildStripes } from './stripes.js';
import type { Terrain } from './terrain.js';
import type { Tree } from './tree.js';
import { Waits } from './waits.js';

/** A cache holds at most this many results, and fewer where that would be more members than this. */
const CACHED_RESULTS = 48;
const CACHED_MEMBERS = 4_000_000;
const TREES_IN_STRIPES = 16;

interface BinVariation extends Variation {
  readonly bin: number;
}

/** View v uses bin v mod bins, and on each lap the bin's next member leads. */
export class PlannedSchedule implements Schedule {
  readonly shape: Shape;
  readonly bins: number;
  private readonly stars: Recent<number, Tree>;
  private readonly trees: Recent<BinVariation, Tree>;
  private readonly stripes: Recent<Variation, Stripes | undefined>;
  private readonly waits = new WeakMap<Tree, Waits>();

  constructor(
    private readonly terrain: Terrain,
    private readonly plan: Plan,
  ) {
    this.shape = plan.shape;
    this.bins = plan.turns.length;
    const capacity = (members: number): number =>
      Math.max(4, Math.min(CACHED_RESULTS, Math.floor(CACHED_MEMBERS / members)));
    this.stars = new Recent(capacity(terrain.size), Object.is, (root) =>
      toTree(starLayout(terrain.size, root)),
    );
    this.trees = new Recent(
      capacity(terrain.size),
      (left, right) => left.bin === right.bin && isSameVariation(left, right),
      (variation) => toTree(adapt(terrain, plan.style, plan.layoutOf(variation.bin), variation)),
    );
    this.stripes = new Recent(capacity(terrain.size * TREES_IN_STRIPES), isSameVariation, (variation) =>
      buildStripes(terrain, variation),
    );
  }

  leaderOf(view: number): number {
    const leaders = present(this.plan.turns[view % this.bins]);
    return present(leaders[Math.floor(view / this.bins) % leaders.length]);
  }

  treeFor(plan: ViewPlan): Tree {
    if (plan.star || this.shape === 'star') return this.stars.get(plan.leader);
    return this.trees.get(this.variationOf(plan));
  }

  stripesFor(plan: ViewPlan): Stripes | undefined {
    return this.shape === 'striped' && !plan.star ? this.stripes.get(this.variationOf(plan)) : undefined;
  }

  predictWaitMs(tree: Tree, member: number, payloadBytes: number): number {
    let waits = this.waits.get(tree);
    if (!waits) {
      waits = new Waits(this.terrain, tree, this.shape === 'striped' && tree.levels.length > 2);
      this.waits.set(tree, waits);
    }
    return waits.of(member, payloadBytes);
  }

  private variationOf({ view, leader, seed, demoted }: ViewPlan): BinVariation {
    const predecessor = view > 0 ? this.leaderOf(view - 1) : undefined;
    return { bin: view % this.bins, leader, seed, demoted, predecessor };
  }
}

function isSameVariation(left: Variation, right: Variation): boolean {
  return (
    left.leader === right.leader &&
    left.predecessor === right.predecessor &&
    left.demoted.length === right.demoted.length &&
    left.seed.length === right.seed.length &&
    (left.seed.length === 0 || equalBytes(left.seed, right.seed)) &&
    (left.demoted === right.demoted || left.demoted.every((member, at) => member === right.demoted[at]))
  );
}
