import { present, seededRandom, shuffled } from '../runtime/index.js';
import { arrange } from './arrange.js';
import { type Crew, draftCrew, membersOfCrew, squareRootFanout, type Style } from './crew.js';
import type { Recipe } from './heuristics.js';
import { allowsStar, leastFanout } from './limits.js';
import { greatest, groupedBy, interleaved, leastBy, sortedBy } from './lists.js';
import { dealTurns, type Plan, starPlan } from './plan.js';
import { chained, Pool } from './pool.js';
import { rootCost } from './roots.js';
import { plainStyle, zoneStyle } from './style.js';
import type { Terrain } from './terrain.js';
import type { Topology } from './topology.js';

/** Plans by named heuristics, in the given form or else the topology's. Each tree is built when asked for. */
export function planByRecipe(
  terrain: Terrain,
  recipe: Recipe,
  { fanout, shape }: Pick<Topology, 'fanout' | 'shape'> = terrain.topology,
): Plan {
  const { seed } = terrain.topology;
  const usual = fanout === 'auto' ? defaultFanout(terrain, recipe) : fanout;
  const limitOf = (member: number): number => terrain.fanoutOf(member, usual);
  const limitByBandwidth = (member: number): number =>
    terrain.fanoutOf(member, Math.min(usual, Math.max(2, copiesPerSecond(terrain, member))));
  const styles = [
    zoneStyle(terrain, recipe.bins === 'bandwidth-aware' ? limitByBandwidth : limitOf, recipe.tree),
    // Roles and limits may leave no room for the enclaves, or for the limits that bandwidth suggests.
    plainStyle(terrain, limitOf),
  ];
  const fitsStar = shape === 'auto' && usual >= terrain.size - 1 && allowsStar(terrain.topology);
  if (shape === 'star' || (fitsStar && recipe.tree !== 'local-dissemination')) {
    const leaders = terrain.members.filter((member) => terrain.mayLead(member));
    const ranked = sortedBy(leaders, rootCost(terrain, present(styles[0]), recipe.root));
    return starPlan(
      terrain,
      interleaved([...groupedBy(ranked, (member) => terrain.zoneOf(member)).values()]),
    );
  }
  for (const style of styles) {
    const crews = draftBins(terrain, style, recipe);
    if (crews.length === 0) continue;
    return {
      shape: shape === 'striped' ? 'striped' : 'tree',
      style,
      turns: dealTurns(terrain, crews.map(membersOfCrew)),
      layoutOf: (bin) => arrange(terrain, style, present(crews[bin]), seededRandom(`tree/${seed}/${bin}`)),
    };
  }
  throw new Error('Invariant broken: a topology that passed its check has no tree');
}

function defaultFanout(terrain: Terrain, recipe: Recipe): number {
  const usual = Math.max(squareRootFanout(terrain.size), leastFanout(terrain.topology));
  if (recipe.tree !== 'local-dissemination') return usual;
  // Bandwidth is to set the fanouts, so leave room for a gateway to serve its whole zone, and the root all gateways.
  const sizes = terrain.membersOfZone.map((members) => members.length).filter((size) => size > 0);
  return sizes.length > 1 ? Math.max(usual, sizes.length, greatest(sizes)) : usual;
}

/** The thesis's fanout for a zone: its bandwidth divided by the payload. */
function copiesPerSecond(terrain: Terrain, member: number): number {
  return Math.floor(terrain.rateBetween(member, member) / (8 * Math.max(1, terrain.topology.payloadBytes)));
}

function draftBins(terrain: Terrain, style: Style, recipe: Recipe): Crew[] {
  const order = dealingOrder(terrain, style, recipe.bins);
  const costOf = rootCost(terrain, style, recipe.root);
  const taken = new Set<number>();
  const leaders = new Pool(
    order.filter((member) => terrain.mayLead(member)),
    taken,
  );
  const relays = new Pool(
    order.filter((member) => terrain.mayRelay(member)),
    taken,
  );
  const crews: Crew[] = [];
  for (;;) {
    const [first] = leaders;
    const drawn = first === undefined ? undefined : draftCrew(terrain.size, style, first, relays);
    if (!drawn) return crews;
    const members = membersOfCrew(drawn);
    const root = present(
      leastBy(
        members.filter((member) => terrain.mayLead(member)),
        costOf,
      ),
    );
    const helpers = members.filter((member) => terrain.mayRelay(member));
    const crew = draftCrew(terrain.size, style, root, chained(helpers, relays)) ?? drawn;
    for (const member of membersOfCrew(crew)) taken.add(member);
    crews.push(crew);
  }
}

/** The order in which members are dealt into bins. */
function dealingOrder(terrain: Terrain, style: Style, heuristic: Recipe['bins']): number[] {
  if (heuristic === 'random') return shuffled(terrain.members, seededRandom(`bins/${terrain.topology.seed}`));
  const clusters = [...groupedBy(terrain.members, (member) => style.clusterOf(member)).values()];
  if (heuristic === 'diversity-aware') return interleaved(clusters);
  // Each bin gets from a cluster as many relays as the cluster's own members need at its bandwidth.
  const dealt = clusters.flatMap((members) => {
    const perBin = Math.ceil(members.length / (style.limitOf(present(members[0])) + 1));
    return members.map((member, at) => ({ member, moment: Math.floor((at * 1024) / perBin) }));
  });
  return sortedBy(dealt, ({ moment }) => moment).map(({ member }) => member);
}
