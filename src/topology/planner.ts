import { planAutomatically } from './auto/auto-plan.js';
import type { Plan } from './plan.js';
import { planByRecipe } from './recipe-plan.js';
import type { Terrain } from './terrain.js';

export function planTrees(terrain: Terrain): Plan {
  const { heuristic } = terrain.topology;
  return heuristic === 'auto' ? planAutomatically(terrain) : planByRecipe(terrain, heuristic);
}
