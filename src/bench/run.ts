import { TawaError } from '../runtime/index.js';
import { type BenchPlan, type BenchRequest, planBench } from './plan.js';
import { runSimulated } from './simulated.js';
import type { BenchResult, Mode, OnProgress } from './types.js';

/** Each key with the values to try; an absent or empty list leaves the key out. */
export type Sweep<Point> = { readonly [Key in keyof Point]?: readonly Point[Key][] };

/** Every combination. The last key varies fastest. */
export function expand<Point extends object>(sweep: Sweep<Point>): Partial<Point>[] {
  return Object.entries<readonly unknown[] | undefined>(sweep).reduce<Partial<Point>[]>(
    (points, [key, values]) =>
      values?.length
        ? points.flatMap((point) => values.map((value) => ({ ...point, [key]: value })))
        : points,
    [{}],
  );
}

export async function runPlan(
  plan: BenchPlan,
  mode: Mode,
  onProgress: OnProgress = () => {},
): Promise<BenchResult> {
  if (mode === 'simulated') return { ...plan.setting, ...(await runSimulated(plan, onProgress)) };
  if (plan.misbehave) throw new TawaError('invalid', 'Only simulated members can be made to misbehave.');
  const { runReal } = await import('./real.js');
  return { ...plan.setting, ...(await runReal(plan.options, onProgress)) };
}

export function runBench(
  request: BenchRequest,
  mode: Mode = 'simulated',
  onProgress?: OnProgress,
): Promise<BenchResult> {
  return runPlan(planBench(request), mode, onProgress);
}
