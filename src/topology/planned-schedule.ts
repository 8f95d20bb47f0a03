import { equalBytes, present } from '../runtime/index.js';
import { adapt, buildStripes, type Plan, starLayout, toTree, type Variation } from './building/index.js';
import { Recent } from './collections/index.js';
import type { Placement, Schedule, Shape, Stripes, Tree, ViewPlan } from './model/index.js';
import { Waits } from './prediction/index.js';
import { inOrder, type Rotation, shifting } from './rotation.js';

/** A cache holds at most this many results, and fewer where that would be more members than this. */
const CACHED_RESULTS = 48;
const CACHED_MEMBERS = 4_000_000;
const TREES_IN_STRIPES = 16;

interface BinVariation extends Variation {
  readonly bin: number;
}

/** Each lap of views uses every bin once, and the bin's members take turns to lead it. */
export class PlannedSchedule implements Schedule {
  readonly shape: Shape;
  readonly bins: number;
  private readonly rotation: Rotation;
  private readonly stars: Recent<number, Tree>;
  private readonly trees: Recent<BinVariation, Tree>;
  private readonly stripes: Recent<Variation, Stripes | undefined>;
  private readonly waits = new WeakMap<Tree, Waits>();

  constructor(
    private readonly placement: Placement,
    private readonly plan: Plan,
  ) {
    this.shape = plan.shape;
    this.bins = plan.turns.length;
    this.rotation = placement.topology.version === 2 ? shifting : inOrder;
    const capacity = (members: number): number =>
      Math.max(4, Math.min(CACHED_RESULTS, Math.floor(CACHED_MEMBERS / members)));
    this.stars = new Recent(capacity(placement.size), Object.is, (root) =>
      toTree(starLayout(placement.size, root)),
    );
    this.trees = new Recent(
      capacity(placement.size),
      (left, right) => left.bin === right.bin && isSameVariation(left, right),
      (variation) =>
        toTree(adapt(placement, plan.style, plan.layoutOf(variation.bin, variation.leader), variation)),
    );
    this.stripes = new Recent(capacity(placement.size * TREES_IN_STRIPES), isSameVariation, (variation) =>
      buildStripes(placement, variation),
    );
  }

  leaderOf(view: number): number {
    const leaders = present(this.plan.turns[this.rotation(this.bins, view)]);
    return present(leaders[this.rotation(leaders.length, Math.floor(view / this.bins))]);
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
      waits = new Waits(this.placement, tree, this.shape === 'striped' && tree.levels.length > 2);
      this.waits.set(tree, waits);
    }
    return waits.of(member, payloadBytes);
  }

  private variationOf({ view, leader, seed, demoted }: ViewPlan): BinVariation {
    const predecessor = view > 0 ? this.leaderOf(view - 1) : undefined;
    return { bin: this.rotation(this.bins, view), leader, seed, demoted, predecessor };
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
