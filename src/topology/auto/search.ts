import { present, seededRandom } from '../../runtime/index.js';
import { countChildren, type Layout, NO_PARENT, toTree } from '../arrange.js';
import { draftCrew, type Style } from '../crew.js';

import { dealTurns, type Plan } from '../plan.js';

import { predict, type Prediction } from '../predict.js';
import type { Stripes } from '../schedule.js';
import type { Terrain } from '../terrain.js';
import type { Tree } from '../tree.js';
import { anneal, type Search } from './anneal.js';
import { leadersByZone, ranked } from './candidates.js';
import type { Hops } from './hops.js';
import { startingTrees } from './starts.js';

/** The trees after the first share the work of this many runs. */
const LATER_RUNS = 8;
/** Every bin's tree is kept, so there are at most this many members in all of them. */
const MAX_PLANNED_MEMBERS = 2_000_000;
/** In a large committee the nearest zones to a quorum are the best roots; in a small one, luck has more say. */
const ROOTS_TRIED = { small: 8, large: 3 };
const SMALL_COMMITTEE = 200;
/** Among trees that are about as quick, prefer the one that hears everybody soon, and crosses few long links. */
const WEIGHTS = { quorum: 128, everyone: 1, meanLink: 8 };
/** A further level is one more relay that can fail, so it has to save this many hundredths of the time. */
const DEPTH_PREMIUM = 3;

export interface Found {
  readonly layout: Layout;
  readonly prediction: Prediction;
  /** What the fanout requires, and how many levels the search may add. */
  readonly usualDepth: number;
  readonly extraDepth: number;
}

/** Searches the trees of one style: the best for the first view, then the best that the remaining relays allow. */
export class TreeSearch {
  private readonly leaders: number[][];
  private readonly work: number;
  /** Where few may lead, they are kept for that, or the first bins would use them up as relays. */
  private sparesLeaders = false;
  private runs = 0;

  constructor(
    private readonly terrain: Terrain,
    private readonly hops: Hops,
    private readonly style: Style,
    fanout: number,
    private readonly stripesUnder?: (root: number) => Stripes | undefined,
  ) {
    this.leaders = leadersByZone(terrain, hops, fanout);
    this.work = workOfRun(terrain.size);
    const others = terrain.members.filter((member) => terrain.mayRelay(member) && !terrain.mayLead(member));
    const crew = draftCrew(terrain.size, style, this.rootsToTry()[0] ?? 0, others);
    this.sparesLeaders =
      crew !== undefined && others.length >= crew.relays.length * this.leaders.flat().length;
  }

  /** A quick look at what this style can do. Undefined if it allows no tree. */
  sketch(): Found | undefined {
    return this.ranked(
      this.rootsToTry()
        .slice(0, 2)
        .flatMap((root) => this.search(root, new Set(), this.work / 8) ?? []),
    )[0];
  }

  firstTree(sketch: Found): Found {
    const none = new Set<number>();
    const trials = this.rootsToTry().flatMap((root) => this.search(root, none, this.work / 2) ?? []);
    const [first = sketch, second = first] = this.ranked([sketch, ...trials]);
    const again = (found: Found, times: number): Found =>
      times === 0 ? found : again(this.improve(found, none, this.work), times - 1);
    const shallow = again(present(this.ranked([again(first, 1), again(second, 1)])[0]), 1);
    const deep = again({ ...shallow, extraDepth: 1 }, 3);
    return deep.prediction.quorum * 100 < shallow.prediction.quorum * (100 - DEPTH_PREMIUM) ? deep : shallow;
  }

  plan(first: Found): Plan {
    const { terrain } = this;
    const expected = Math.ceil(terrain.size / innerMembers(first.layout).length);
    const work = Math.floor((this.work * LATER_RUNS) / Math.max(2 * LATER_RUNS, expected));
    const taken = new Set<number>();
    const trees: Found[] = [];
    for (let found: Found | undefined = first; found;) {
      trees.push(found);
      for (const member of innerMembers(found.layout)) taken.add(member);
      if ((trees.length + 1) * terrain.size > MAX_PLANNED_MEMBERS) break;
      // A view often fails because its root's datacenter has, so the next root stands in another.
      const lastZone = terrain.zoneOf(found.layout.indexOf(NO_PARENT));
      const free = this.leaders.flatMap((zone) => zone.find((member) => !taken.has(member)) ?? []);
      const root: number | undefined = free.find((member) => terrain.zoneOf(member) !== lastZone) ?? free[0];
      found = root === undefined ? undefined : this.search(root, taken, work, first.extraDepth);
    }
    const best = present(ranked(terrain.topology.goal, trees)[0]);
    const layouts = [best, ...trees.filter((tree) => tree !== best)].map(({ layout }) => layout);
    return {
      shape: this.stripesUnder ? 'striped' : 'tree',
      style: this.style,
      turns: dealTurns(terrain, layouts.map(innerMembers)),
      layoutOf: (bin) => present(layouts[bin]),
    };
  }

  private rootsToTry(): number[] {
    const count = this.terrain.size <= SMALL_COMMITTEE ? ROOTS_TRIED.small : ROOTS_TRIED.large;
    return this.leaders.slice(0, count).map(([member]) => present(member));
  }

  private ranked(options: readonly Found[]): Found[] {
    const timeOf = ({ prediction, layout }: Found): number => {
      const links = layout.reduce(
        (total, parent, member) =>
          total + (parent === NO_PARENT ? 0 : this.terrain.roundTrip(parent, member)),
        0,
      );
      return (
        WEIGHTS.quorum * prediction.quorum +
        WEIGHTS.everyone * prediction.everyone +
        WEIGHTS.meanLink * Math.floor(links / layout.length)
      );
    };
    return ranked(this.terrain.topology.goal, options, timeOf);
  }

  private search(root: number, taken: ReadonlySet<number>, work: number, extraDepth = 0): Found | undefined {
    const starts = startingTrees(this.settingsFor(taken), root).map((layout) => {
      const tree = toTree(layout);
      return { layout, usualDepth: tree.levels.length - 1, extraDepth, prediction: this.predict(tree) };
    });
    const [start] = this.ranked(starts);
    return start && this.improve(start, taken, work);
  }

  private improve(start: Found, taken: ReadonlySet<number>, work: number): Found {
    const maxDepth = start.usualDepth + start.extraDepth;
    const layout = anneal({ ...this.settingsFor(taken), maxDepth }, start.layout, work);
    return present(this.ranked([{ ...start, layout, prediction: this.predict(toTree(layout)) }, start])[0]);
  }

  private settingsFor(taken: ReadonlySet<number>): Omit<Search, 'maxDepth'> {
    const { terrain, hops, style } = this;
    const mayRelay = (member: number): boolean =>
      terrain.mayRelay(member) && !taken.has(member) && !(this.sparesLeaders && terrain.mayLead(member));
    return {
      terrain,
      hops,
      style,
      mayRelay,
      random: seededRandom(`search/${terrain.topology.seed}/${this.runs++}`),
    };
  }

  private predict(tree: Tree): Prediction {
    return predict(this.terrain, tree, this.stripesUnder?.(tree.root));
  }
}

/** In seats visited, never in time, so that every machine finds the same trees. A million take about 0.1 s. */
function workOfRun(members: number): number {
  return Math.min(128 * members * Math.max(members, 48), 800_000 + 200 * members, 4_000_000);
}

/** The root, then the relays. */
function innerMembers(layout: Layout): number[] {
  const root = layout.indexOf(NO_PARENT);
  const counts = countChildren(layout);
  return [root, ...[...counts.keys()].filter((member) => member !== root && counts[member] !== 0)];
}
