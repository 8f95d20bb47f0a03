/** Topology version 2: every bin has its share of each region, and its tree is searched for the leader at hand. */
import { present, seededRandom } from '../../runtime/index.js';
import { arrange, dealTurns, drawBin, type Layout, membersOfBin, type Plan } from '../building/index.js';
import { leastBy, Recent, sortedBy } from '../collections/index.js';
import type { Placement } from '../model/index.js';
import { leadersByZone } from './candidates.js';
import { isWorthSearching, type Setting } from './form.js';
import { TreeSearch } from './search.js';

/** With fewer, bins cannot both differ from one view to the next and rotate under every stride. */
const FEWEST_BINS = 3;
/** Beyond this many, bins grow instead, up to twice what a tree needs, to leave the search a choice. */
const USUAL_BINS = 4;
const CACHED_LAYOUTS = 1024;
const CACHED_MEMBERS = 2_000_000;

/** Undefined if the form allows some leader no tree. */
export function dealtPlan(setting: Setting): Plan | undefined {
  const { placement, hops, style, form } = setting;
  const leaders = leadersByZone(placement, hops, form.fanout).map(([member]) => present(member));
  const order = alongZones(placement, present(leaders[0]));
  const bins = deal(setting, leaders, order.filter(placement.mayRelay));
  if (!bins) return undefined;
  const binOf = new Int32Array(placement.size).fill(-1);
  bins.forEach((members, bin) => members.forEach((member) => (binOf[member] = bin)));

  const capacity = Math.max(4, Math.min(CACHED_LAYOUTS, Math.floor(CACHED_MEMBERS / placement.size)));
  const layouts = new Recent(capacity, Object.is, (key: number) =>
    layoutUnder(setting, key % placement.size, bins, Math.floor(key / placement.size)),
  );
  const turns = dealTurns(placement, bins, order);
  return {
    shape: form.shape,
    style,
    // A view often fails because its root's datacenter has, so each bin starts in another.
    turns: turns.map((members, bin) => {
      const start = Math.floor((bin * members.length) / turns.length);
      return members.length === 0 ? leaders : [...members.slice(start), ...members.slice(0, start)];
    }),
    layoutOf(bin, leader) {
      // Leaders of one zone share a tree, if they take alike from the bin's relays.
      const isAlike = (member: number): boolean => (binOf[member] === bin) === (binOf[leader] === bin);
      const root = present(placement.membersOfZone[placement.zoneOf(leader)]?.find(isAlike));
      return layouts.get(bin * placement.size + root);
    },
  };
}

/** All members: those of the first one's zone, then those of the nearest zone left, and so on. */
function alongZones(placement: Placement, first: number): number[] {
  const left = new Set(placement.membersOfZone.keys());
  const zones: number[] = [];
  for (let zone: number | undefined = placement.zoneOf(first); zone !== undefined;) {
    const from: number = zone;
    zones.push(from);
    left.delete(from);
    zone = leastBy(left, (other) => placement.zoneRoundTrip(from, other));
  }
  return zones.flatMap((zone) =>
    sortedBy(present(placement.membersOfZone[zone]), (member) => -placement.shareOf(member)),
  );
}

/** Each bin has a member to spare where there are enough, since any of its members may lead. */
function deal(
  { placement, style }: Setting,
  leaders: readonly number[],
  relays: readonly number[],
): number[][] | undefined {
  const widestFirst = (members: readonly number[]): number[] =>
    sortedBy(members, (member) => -style.limitOf(member));
  const everyone = widestFirst(relays);
  let needed = 1;
  for (const leader of leaders) {
    const bin = drawBin(placement.size, style, leader, everyone);
    if (!bin) return undefined;
    needed = Math.max(needed, membersOfBin(bin).length - 1);
  }
  const fitting = (members: number): number => Math.floor(relays.length / members);
  const fewest = Math.max(1, Math.min(FEWEST_BINS, fitting(needed)));
  const most = Math.min(fitting(needed + 1), Math.max(USUAL_BINS, fitting(2 * needed)));
  const narrowest = present(leastBy(leaders, style.limitOf));
  const suffices = (bin: readonly number[]): boolean => {
    const drawn = widestFirst(bin).filter((member) => member !== narrowest);
    return drawBin(placement.size, style, narrowest, drawn.slice(1 - bin.length)) !== undefined;
  };
  for (let count = Math.max(fewest, most); ; count -= Math.ceil(count / 16)) {
    const bins = Array.from({ length: count }, (): number[] => []);
    relays.forEach((member, at) => bins[at % count]?.push(member));
    if (count <= fewest || bins.every(suffices)) return bins;
  }
}

/** A bin with too few relays for this root borrows from the following ones, as little as it can. */
function layoutUnder(setting: Setting, root: number, bins: readonly number[][], bin: number): Layout {
  const { placement, style } = setting;
  const own = present(bins[bin]);
  const ranking = [...bins.slice(bin), ...bins.slice(0, bin)].flat();
  const drawn = drawBin(placement.size, style, root, own) ?? drawBin(placement.size, style, root, ranking);
  const relays = new Set([...own, ...(drawn ? membersOfBin(drawn) : [])]);
  const mayRelay = (member: number): boolean => relays.has(member);
  const [search, work] = [new TreeSearch(setting), workOfRun(placement.size)];
  const found = isWorthSearching(placement) && search.under(root, mayRelay, work);
  if (found) return search.deepen(found, mayRelay, work, 1).layout;
  if (drawn) return arrange(placement, style, drawn, seededRandom(`tree/${placement.topology.seed}/${bin}`));
  // Only a member whose roles do not let it lead can lack room. `adapt` builds its tree from another's.
  return layoutUnder(setting, placement.members.findIndex(placement.mayLead), bins, bin);
}

/** A node may make two runs as it enters a view, so they take only hundredths of a second. */
function workOfRun(members: number): number {
  return Math.min(48 * members * members, 80_000 + 50 * members, 200_000);
}
