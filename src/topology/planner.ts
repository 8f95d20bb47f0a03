import { DEFAULT_RECIPE } from './heuristics.js';
import type { Plan } from './plan.js';
import { planByRecipe } from './recipe-plan.js';
import type { Terrain } from './terrain.js';

export function planTrees(terrain: Terrain): Plan {
  const { heuristic } = terrain.topology;
  return planByRecipe(terrain, heuristic === 'auto' ? DEFAULT_RECIPE : heuristic);
}
