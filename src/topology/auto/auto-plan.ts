import { present } from '../../runtime/index.js';
import {
  allowsStar,
  type Layout,
  type Plan,
  planByRecipe,
  starLayout,
  starPlan,
  toTree,
  usualFanout,
} from '../building/index.js';
import { interleaved } from '../collections/index.js';
import { DEFAULT_RECIPE, type Placement } from '../model/index.js';
import { predict, type Prediction } from '../prediction/index.js';
import { fanoutsToTry, leadersByZone, ranked } from './candidates.js';
import { dealtPlan } from './dealt-bins.js';
import { type Form, isWorthSearching, limitsOf, type Setting, settingOf } from './form.js';
import { GreedyBins, greedyPlan } from './greedy-bins.js';
import { Hops } from './hops.js';
import type { Found } from './search.js';

const STAR_ROOTS_TRIED = 8;
/** The two options with the best sketches get the full search; above this many members, only one. */
const MAX_MEMBERS_FOR_TWO = 500;

/** The outcome of the slow part of planning, as plain data that can pass between threads. */
export type Choice =
  | { readonly kind: 'star'; readonly roots: readonly number[] }
  | { readonly kind: 'generic' | 'dealt'; readonly form: Form }
  | { readonly kind: 'greedy'; readonly form: Form; readonly layouts: readonly Layout[] };

/** One shape at one fanout, and what its first tree achieves so far. */
interface Option {
  readonly prediction: Prediction;
  /** The same after a longer search, where there is one to make. */
  refine?(): Option;
  choose(): Choice;
}

/** Weighs the star, trees of several fanouts, and striping with the cost model. */
export function chooseAutomatically(placement: Placement): Choice {
  const { topology } = placement;
  const { shape, goal } = topology;
  if (shape === 'star') return starOption(placement).choose();

  const fanoutOfVotes = topology.fanout === 'auto' ? usualFanout(topology) : topology.fanout;
  const options = [
    ...(shape === 'auto' && allowsStar(topology) ? [starOption(placement)] : []),
    ...(shape === 'striped'
      ? []
      : fanoutsToTry(placement).flatMap((fanout) => treeOptions(placement, { shape: 'tree', fanout }))),
    ...(shape === 'striped' || (shape === 'auto' && mayStripe(placement))
      ? treeOptions(placement, { shape: 'striped', fanout: fanoutOfVotes })
      : []),
  ];
  const finalists = ranked(
    goal,
    options.filter((option) => option.refine),
  ).slice(0, placement.size > MAX_MEMBERS_FOR_TWO ? 1 : 2);
  const refined = options.map((option) => (finalists.includes(option) && option.refine?.()) || option);
  return present(ranked(goal, refined)[0]).choose();
}

export function planOf(placement: Placement, choice: Choice): Plan {
  if (choice.kind === 'star') return starPlan(placement, choice.roots);
  if (choice.kind === 'generic') return planByRecipe(placement, DEFAULT_RECIPE, choice.form);
  const setting = settingOf(placement, choice.form);
  return choice.kind === 'greedy' ? greedyPlan(setting, choice.layouts) : present(dealtPlan(setting));
}

/** Stripes take no notice of a zone's own heuristic, and gain nothing on a small payload. */
function mayStripe({ topology }: Placement): boolean {
  return topology.payloadBytes >= 8192 && topology.zones.every((zone) => zone.heuristic === undefined);
}

function starOption(placement: Placement): Option {
  const hops = new Hops(placement, placement.topology.payloadBytes);
  const zones = leadersByZone(placement, hops, placement.size - 1);
  const tried = zones.slice(0, STAR_ROOTS_TRIED).map((zone) => ({
    zone,
    prediction: predict(placement, toTree(starLayout(placement.size, present(zone[0])))),
  }));
  const best = present(ranked(placement.topology.goal, tried)[0]);
  const roots = interleaved([best.zone, ...zones.filter((zone) => zone !== best.zone)]);
  return { prediction: best.prediction, choose: () => ({ kind: 'star', roots }) };
}

function treeOptions(placement: Placement, form: Form): Option[] {
  const isDealt = placement.topology.version === 2;
  if (!isDealt && !isWorthSearching(placement)) {
    const plan = planByRecipe(placement, DEFAULT_RECIPE, form);
    return [optionOf(settingOf(placement, form), plan, 'generic')];
  }
  const sparing = { ...form, followsUplinks: true };
  const [usual, byUplink] = [limitsOf(placement, form), limitsOf(placement, sparing)];
  const hasSlowUplinks =
    form.shape === 'tree' && placement.members.some((member) => 4 * byUplink(member) < 3 * usual(member));
  const attempt = (each: Form): Option[] =>
    (isDealt ? dealtOption : greedyOption)(settingOf(placement, each));
  const options = (hasSlowUplinks ? [form, sparing] : [form]).flatMap(attempt);
  // Roles and limits may leave no room for the zones' own heuristics.
  return options.length > 0 ? options : attempt({ ...form, isPlain: true });
}

function optionOf({ placement, form, stripesUnder }: Setting, plan: Plan, kind: 'generic' | 'dealt'): Option {
  const tree = toTree(plan.layoutOf(0, present(plan.turns[0]?.[0])));
  return { prediction: predict(placement, tree, stripesUnder(tree.root)), choose: () => ({ kind, form }) };
}

function dealtOption(setting: Setting): Option[] {
  const plan = dealtPlan(setting);
  return plan ? [optionOf(setting, plan, 'dealt')] : [];
}

function greedyOption(setting: Setting): Option[] {
  const bins = new GreedyBins(setting);
  const optionFrom = (first: Found): Option => ({
    prediction: first.prediction,
    choose: () => ({ kind: 'greedy', form: setting.form, layouts: bins.layouts(first) }),
  });
  const sketch = bins.sketch();
  return sketch ? [{ ...optionFrom(sketch), refine: () => optionFrom(bins.firstTree(sketch)) }] : [];
}
