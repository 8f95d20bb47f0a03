import { type Outcome, runScenario, type Scenario } from '../../simulator/scenario/index.js';
import { type BenchPlan, type BenchRequest, planBench } from '../plan.js';
import type { Progress } from '../progress.js';
import { runBench } from '../run.js';
import type { BenchResult } from '../types.js';
import type { Report } from './page.js';

const DEPTHS = [1, 2, 4, 8, 16, 32];
/** Each stretch of the timeline lasts at least this long. */
const LEAST_STRETCH_MS = 3000;

/** How many steps `study` takes for each request. */
export const STUDY_STEPS = DEPTHS.length + 2;

/** Simulates each request at several depths and across faults, for the report's other plots. */
export async function study(
  requests: readonly BenchRequest[],
  progress: Progress,
): Promise<Pick<Report, 'depths' | 'timelines'>> {
  const depths: BenchResult[] = [];
  const timelines: Outcome[] = [];
  const plans = requests.map((request) => planBench({ ...request, crash: 0 }));
  const stretchMs = Math.max(LEAST_STRETCH_MS, ...plans.map(({ options }) => options.warmupMs));
  for (const request of requests) {
    for (const depth of [...DEPTHS, undefined]) {
      const label = `${request.shape} at depth ${depth ?? 'auto'}`;
      depths.push(await progress.step(label, (tell) => runBench({ ...request, depth }, 'simulated', tell)));
    }
  }
  for (const plan of plans) {
    const label = `${plan.setting.shape} across faults`;
    timelines.push(
      await progress.step(label, (onProgress) => runScenario(faulty(plan, stretchMs), { onProgress })),
    );
  }
  return { depths, timelines };
}

/** A twentieth of the members crash, and later the leader. */
function faulty({ options, setting }: BenchPlan, stretchMs: number): Scenario {
  const { topology, settings, transactionBytes, seed } = options;
  const count = Math.floor(setting.members / 20);
  const crash = { kind: 'crash' } as const;
  const faults = [
    { atMs: stretchMs, action: crash, members: [{ kind: 'follower', count }] },
    { atMs: 2 * stretchMs, action: crash, members: [{ kind: 'leader', count: 1 }] },
  ] as const;
  return {
    ...{ topology, settings, transactionBytes, seed },
    durationMs: 3.5 * stretchMs,
    faults: faults.filter(({ members }) => members[0].count > 0),
    expect: {},
  };
}
