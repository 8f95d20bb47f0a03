import { present, seededRandom, shuffled } from '../../runtime/index.js';
import { greatest, groupedBy, interleaved, leastBy, sortedBy } from '../collections/index.js';
import type { Placement, Recipe, Topology } from '../model/index.js';
import { arrange } from './arrange.js';
import { type Bin, drawBin, membersOfBin } from './bin.js';
import { allowsStar, usualFanout } from './limits.js';
import { dealTurns, type Plan, starPlan } from './plan.js';
import { chained, Ranking } from './ranking.js';
import { rootCost } from './roots.js';
import { plainStyle, type Style, zoneStyle } from './style.js';

/** Plans by named heuristics, in the given form or else the topology's. Each tree is built when asked for. */
export function planByRecipe(
  placement: Placement,
  recipe: Recipe,
  { fanout, shape }: Pick<Topology, 'fanout' | 'shape'> = placement.topology,
): Plan {
  const { seed } = placement.topology;
  const usual = fanout === 'auto' ? defaultFanout(placement, recipe) : fanout;
  const limitOf = (member: number): number => placement.fanoutOf(member, usual);
  const limitByBandwidth = (member: number): number =>
    placement.fanoutOf(member, Math.min(usual, Math.max(2, copiesPerSecond(placement, member))));
  const styles = [
    zoneStyle(placement, recipe.bins === 'bandwidth-aware' ? limitByBandwidth : limitOf, recipe.tree),
    // Roles and limits may leave no room for the enclaves, or for the limits that bandwidth suggests.
    plainStyle(placement, limitOf),
  ];
  const fitsStar = shape === 'auto' && usual >= placement.size - 1 && allowsStar(placement.topology);
  if (shape === 'star' || (fitsStar && recipe.tree !== 'local-dissemination')) {
    const leaders = placement.members.filter(placement.mayLead);
    const ranked = sortedBy(leaders, rootCost(placement, present(styles[0]), recipe.root));
    return starPlan(
      placement,
      interleaved([...groupedBy(ranked, (member) => placement.zoneOf(member)).values()]),
    );
  }
  for (const style of styles) {
    const bins = drawBins(placement, style, recipe);
    if (bins.length === 0) continue;
    return {
      shape: shape === 'striped' ? 'striped' : 'tree',
      style,
      turns: dealTurns(placement, bins.map(membersOfBin)),
      layoutOf: (at) => arrange(placement, style, present(bins[at]), seededRandom(`tree/${seed}/${at}`)),
    };
  }
  throw new Error('Invariant broken: a topology that passed its check has no tree');
}

function defaultFanout(placement: Placement, recipe: Recipe): number {
  const usual = usualFanout(placement.topology);
  if (recipe.tree !== 'local-dissemination') return usual;
  // Bandwidth is to set the fanouts, so leave room for a gateway to serve its whole zone, and the root all gateways.
  const sizes = placement.membersOfZone.map((members) => members.length).filter((size) => size > 0);
  return sizes.length > 1 ? Math.max(usual, sizes.length, greatest(sizes)) : usual;
}

/** The thesis's fanout for a zone: its bandwidth divided by the payload. */
function copiesPerSecond(placement: Placement, member: number): number {
  return Math.floor(
    placement.rateBetween(member, member) / (8 * Math.max(1, placement.topology.payloadBytes)),
  );
}

function drawBins(placement: Placement, style: Style, recipe: Recipe): Bin[] {
  const order = dealingOrder(placement, style, recipe.bins);
  const costOf = rootCost(placement, style, recipe.root);
  const taken = new Set<number>();
  const leaders = new Ranking(order.filter(placement.mayLead), taken);
  const relays = new Ranking(order.filter(placement.mayRelay), taken);
  const bins: Bin[] = [];
  for (;;) {
    const [first] = leaders;
    const drawn = first === undefined ? undefined : drawBin(placement.size, style, first, relays);
    if (!drawn) return bins;
    const members = membersOfBin(drawn);
    const root = present(leastBy(members.filter(placement.mayLead), costOf));
    const helpers = members.filter(placement.mayRelay);
    const bin = drawBin(placement.size, style, root, chained(helpers, relays)) ?? drawn;
    for (const member of membersOfBin(bin)) taken.add(member);
    bins.push(bin);
  }
}

/** The order in which members are dealt into bins. */
function dealingOrder(placement: Placement, style: Style, heuristic: Recipe['bins']): number[] {
  if (heuristic === 'random')
    return shuffled(placement.members, seededRandom(`bins/${placement.topology.seed}`));
  const clusters = [...groupedBy(placement.members, (member) => style.clusterOf(member)).values()];
  if (heuristic === 'diversity-aware') return interleaved(clusters);
  // Each bin gets from a cluster as many relays as the cluster's own members need at its bandwidth.
  const dealt = clusters.flatMap((members) => {
    const perBin = Math.ceil(members.length / (style.limitOf(present(members[0])) + 1));
    return members.map((member, at) => ({ member, moment: Math.floor((at * 1024) / perBin) }));
  });
  return sortedBy(dealt, ({ moment }) => moment).map(({ member }) => member);
}
