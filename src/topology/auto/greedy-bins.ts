/** Topology version 1: the best tree for the first view, then the best that the remaining relays allow. */
import { present } from '../../runtime/index.js';
import { countChildren, dealTurns, drawBin, type Layout, NO_PARENT, type Plan } from '../building/index.js';
import { leadersByZone, ranked } from './candidates.js';
import type { Setting } from './form.js';
import { type Found, TreeSearch } from './search.js';

/** The trees after the first share the work of this many runs. */
const LATER_RUNS = 8;
/** Every bin's tree is kept, so there are at most this many members in all of them. */
const MAX_PLANNED_MEMBERS = 2_000_000;
/** In a large committee the nearest zones to a quorum are the best roots; in a small one, luck has more say. */
const ROOTS_TRIED = { small: 8, large: 3 };
const SMALL_COMMITTEE = 200;

export class GreedyBins {
  private readonly search: TreeSearch;
  private readonly leaders: number[][];
  private readonly work: number;
  /** Where few may lead, they are kept for that, or the first bins would use them up as relays. */
  private readonly sparesLeaders: boolean;

  constructor(private readonly setting: Setting) {
    const { placement, hops, style, form } = setting;
    this.search = new TreeSearch(setting);
    this.leaders = leadersByZone(placement, hops, form.fanout);
    this.work = workOfRun(placement.size);
    const others = placement.members
      .filter(placement.mayRelay)
      .filter((member) => !placement.mayLead(member));
    const bin = drawBin(placement.size, style, this.rootsToTry()[0] ?? 0, others);
    this.sparesLeaders = bin !== undefined && others.length >= bin.relays.length * this.leaders.flat().length;
  }

  /** A quick look at what this form can do. Undefined if it allows no tree. */
  sketch(): Found | undefined {
    const roots = this.rootsToTry().slice(0, 2);
    return this.search.ranked(
      roots.flatMap((root) => this.search.under(root, this.relaysBeside(), this.work / 8) ?? []),
    )[0];
  }

  firstTree(sketch: Found): Found {
    const { search, work } = this;
    const anyone = this.relaysBeside();
    const trials = this.rootsToTry().flatMap((root) => search.under(root, anyone, work / 2) ?? []);
    const [first = sketch, second = first] = search.ranked([sketch, ...trials]);
    const again = (found: Found): Found => search.improve(found, anyone, work);
    return search.deepen(again(present(search.ranked([again(first), again(second)])[0])), anyone, work, 3);
  }

  /** One tree for each bin, the best first. */
  layouts(first: Found): Layout[] {
    const { placement } = this.setting;
    const expected = Math.ceil(placement.size / innerMembers(first.layout).length);
    const work = Math.floor((this.work * LATER_RUNS) / Math.max(2 * LATER_RUNS, expected));
    const taken = new Set<number>();
    const mayRelay = this.relaysBeside(taken);
    const trees: Found[] = [];
    for (let found: Found | undefined = first; found;) {
      trees.push(found);
      for (const member of innerMembers(found.layout)) taken.add(member);
      if ((trees.length + 1) * placement.size > MAX_PLANNED_MEMBERS) break;
      // A view often fails because its root's datacenter has, so the next root stands in another.
      const lastZone = placement.zoneOf(found.layout.indexOf(NO_PARENT));
      const free = this.leaders.flatMap((zone) => zone.find((member) => !taken.has(member)) ?? []);
      const root: number | undefined =
        free.find((member) => placement.zoneOf(member) !== lastZone) ?? free[0];
      found = root === undefined ? undefined : this.search.under(root, mayRelay, work, first.extraDepth);
    }
    const best = present(ranked(placement.topology.goal, trees)[0]);
    return [best, ...trees.filter((tree) => tree !== best)].map(({ layout }) => layout);
  }

  private rootsToTry(): number[] {
    const count = this.setting.placement.size <= SMALL_COMMITTEE ? ROOTS_TRIED.small : ROOTS_TRIED.large;
    return this.leaders.slice(0, count).map(([member]) => present(member));
  }

  private relaysBeside(taken?: ReadonlySet<number>): (member: number) => boolean {
    const { placement } = this.setting;
    return (member) =>
      placement.mayRelay(member) && !taken?.has(member) && !(this.sparesLeaders && placement.mayLead(member));
  }
}

export function greedyPlan({ placement, style, form }: Setting, layouts: readonly Layout[]): Plan {
  return {
    shape: form.shape,
    style,
    turns: dealTurns(placement, layouts.map(innerMembers)),
    layoutOf: (bin) => present(layouts[bin]),
  };
}

function workOfRun(members: number): number {
  return Math.min(128 * members * Math.max(members, 48), 800_000 + 200 * members, 4_000_000);
}

/** The root, then the relays. */
function innerMembers(layout: Layout): number[] {
  const root = layout.indexOf(NO_PARENT);
  const counts = countChildren(layout);
  return [root, ...[...counts.keys()].filter((member) => member !== root && counts[member] !== 0)];
}
