import { NO_BYTES, present } from '../../runtime/index.js';
import { toTree } from '../arrange.js';
import { squareRootFanout } from '../crew.js';
import { DEFAULT_RECIPE } from '../heuristics.js';
import { allowsStar, leastFanout } from '../limits.js';
import { interleaved } from '../lists.js';
import { type Plan, starLayout, starPlan } from '../plan.js';
import { predict, type Prediction } from '../predict.js';
import { planByRecipe } from '../recipe-plan.js';
import type { Stripes } from '../schedule.js';
import { buildStripes, limitsByUplink } from '../stripes.js';
import { plainStyle, zoneStyle } from '../style.js';
import type { Terrain } from '../terrain.js';
import { fanoutsToTry, leadersByZone, ranked } from './candidates.js';
import { Hops } from './hops.js';
import { TreeSearch } from './search.js';

/** Beyond this, the named heuristics build the trees, and auto only chooses among them. */
const MAX_SEARCHED_MEMBERS = 50_000;
const STAR_ROOTS_TRIED = 8;
/** The two options with the best sketches get the full search; above this many members, only one. */
const MAX_MEMBERS_FOR_TWO = 500;

/** One shape at one fanout, and what its first tree achieves so far. */
interface Option {
  readonly prediction: Prediction;
  /** The same after a longer search, where there is one to make. */
  refine?(): Option;
  plan(): Plan;
}

/** Weighs the star, trees of several fanouts, and striping with the cost model, and plans the winner. */
export function planAutomatically(terrain: Terrain): Plan {
  const { topology } = terrain;
  const { shape, goal } = topology;
  const hops = new Hops(terrain, topology.payloadBytes);
  if (shape === 'star') return starOption(terrain, hops).plan();

  const stripes = new Map<number, Stripes | undefined>();
  const stripesUnder = (leader: number): Stripes | undefined => {
    if (!stripes.has(leader)) {
      stripes.clear();
      stripes.set(
        leader,
        buildStripes(terrain, { leader, seed: NO_BYTES, demoted: [], predecessor: undefined }),
      );
    }
    return stripes.get(leader);
  };
  const fanoutOfVotes =
    topology.fanout === 'auto'
      ? Math.max(squareRootFanout(terrain.size), leastFanout(topology))
      : topology.fanout;
  const options = [
    ...(shape === 'auto' && allowsStar(topology) ? [starOption(terrain, hops)] : []),
    ...(shape === 'striped'
      ? []
      : fanoutsToTry(terrain).flatMap((fanout) => treeOptions(terrain, hops, fanout))),
    ...(shape === 'striped' || (shape === 'auto' && mayStripe(terrain))
      ? treeOptions(terrain, new Hops(terrain, 0), fanoutOfVotes, stripesUnder)
      : []),
  ];
  const finalists = ranked(
    goal,
    options.filter((option) => option.refine),
  ).slice(0, terrain.size > MAX_MEMBERS_FOR_TWO ? 1 : 2);
  const refined = options.map((option) => (finalists.includes(option) && option.refine?.()) || option);
  return present(ranked(goal, refined)[0]).plan();
}

/** Stripes take no notice of a zone's own heuristic, and gain nothing on a small payload. */
function mayStripe({ topology }: Terrain): boolean {
  return topology.payloadBytes >= 8192 && topology.zones.every((zone) => zone.heuristic === undefined);
}

function starOption(terrain: Terrain, hops: Hops): Option {
  const zones = leadersByZone(terrain, hops, terrain.size - 1);
  const tried = zones.slice(0, STAR_ROOTS_TRIED).map((zone) => ({
    zone,
    prediction: predict(terrain, toTree(starLayout(terrain.size, present(zone[0])))),
  }));
  const best = present(ranked(terrain.topology.goal, tried)[0]);
  return {
    prediction: best.prediction,
    plan: () => starPlan(terrain, interleaved([best.zone, ...zones.filter((zone) => zone !== best.zone)])),
  };
}

function treeOptions(
  terrain: Terrain,
  hops: Hops,
  fanout: number,
  stripesUnder?: (root: number) => Stripes | undefined,
): Option[] {
  const { topology, committee } = terrain;
  const isUniform =
    topology.zones.length === 1 && !committee.quorum && new Set(topology.zones[0]?.stakes).size <= 1;
  if (isUniform || terrain.size > MAX_SEARCHED_MEMBERS) {
    const plan = planByRecipe(terrain, DEFAULT_RECIPE, { fanout, shape: stripesUnder ? 'striped' : 'tree' });
    const tree = toTree(plan.layoutOf(0));
    return [{ prediction: predict(terrain, tree, stripesUnder?.(tree.root)), plan: () => plan }];
  }

  const usual = (member: number): number => terrain.fanoutOf(member, fanout);
  const fair = limitsByUplink(terrain);
  const byUplink = (member: number): number => Math.min(usual(member), fair(member, fanout));
  const hasSlowUplinks =
    !stripesUnder && terrain.members.some((member) => 4 * byUplink(member) < 3 * usual(member));
  const attempt = (style: Plan['style']): Option[] => {
    const search = new TreeSearch(terrain, hops, style, fanout, stripesUnder);
    const sketch = search.sketch();
    if (!sketch) return [];
    const refine = (): Option => {
      const found = search.firstTree(sketch);
      return { prediction: found.prediction, plan: () => search.plan(found) };
    };
    return [{ prediction: sketch.prediction, refine, plan: () => search.plan(sketch) }];
  };
  const options = (hasSlowUplinks ? [usual, byUplink] : [usual]).flatMap((limitOf) =>
    attempt(zoneStyle(terrain, limitOf, 'generic')),
  );
  // Roles and limits may leave no room for the zones' own heuristics.
  return options.length > 0 ? options : attempt(plainStyle(terrain, usual));
}
