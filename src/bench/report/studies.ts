import { type Outcome, runScenario, type Scenario } from '../../simulator/scenario/index.js';
import { type BenchPlan, type BenchRequest, planBench } from '../plan.js';
import type { Progress } from '../progress.js';
import { isCarried } from '../receipts.js';
import { runBench } from '../run.js';
import type { BenchResult, OnProgress } from '../types.js';
import type { Report } from './page.js';

const DEPTHS = [1, 2, 4, 8, 16, 32];
/** Each stretch of the timeline lasts at least this long. */
const LEAST_STRETCH_MS = 3000;

/** Shares of a setting's limit. Most lie where the curve bends. */
const LOADS = [0.25, 0.6, 0.8, 0.9];

export interface Subjects {
  /** One setting in each shape. */
  readonly shapes: readonly BenchRequest[];
  /** The ways of sending batches that get a curve of latency against load, in each shape. */
  readonly batches: readonly BenchResult['batches'][];
}

/** How many steps `study` takes. */
export function stepsOf({ shapes, batches }: Subjects): number {
  return shapes.length * (DEPTHS.length + 2 + batches.length);
}

/** Simulates a setting at several depths, at several loads and across faults, for the report's other plots. */
export async function study(
  { shapes, batches }: Subjects,
  progress: Progress,
): Promise<Pick<Report, 'depths' | 'loads' | 'timelines'>> {
  const requests = shapes.map((request) => ({ ...request, offered: undefined }));
  const loads: BenchResult[] = [];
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
  for (const request of batches.flatMap((way) => requests.map((one) => ({ ...one, batches: way })))) {
    const label = `${request.shape}, ${request.batches}, under rising load`;
    loads.push(...(await progress.step(label, (tell) => raiseLoad({ ...request, load: 'even' }, tell))));
  }
  return { depths, loads, timelines };
}

/** Ends with the first load that the committee does not carry. Links without a limit have no shares to offer. */
async function raiseLoad(request: BenchRequest, onProgress: OnProgress): Promise<BenchResult[]> {
  const { limit, ...usual } = planBench(request).setting;
  if (limit === null) return [];
  const results: BenchResult[] = [];
  for (const share of LOADS) {
    // A light load makes many small blocks, which are slow to simulate and soon give a steady figure.
    const { warmupMs = usual.warmupMs * Math.max(share, 0.5), durationMs = usual.durationMs / 2 } = request;
    const offered = share * limit;
    const tell = (part: number): void => onProgress((results.length + part) / LOADS.length);
    const result = await runBench({ ...request, offered, warmupMs, durationMs }, 'simulated', tell);
    results.push(result);
    if (!isCarried(result, offered)) break;
  }
  return results;
}

/** A twentieth of the members crash, and later the leader. */
function faulty({ options, setting }: BenchPlan, stretchMs: number): Scenario {
  const { topology, settings, transactionBytes, load, seed } = options;
  const count = Math.floor(setting.members / 20);
  const crash = { kind: 'crash' } as const;
  const faults = [
    { atMs: stretchMs, action: crash, members: [{ kind: 'follower', count }] },
    { atMs: 2 * stretchMs, action: crash, members: [{ kind: 'leader', count: 1 }] },
  ] as const;
  return {
    ...{ topology, settings, transactionBytes, load, seed },
    durationMs: 3.5 * stretchMs,
    faults: faults.filter(({ members }) => members[0].count > 0),
    expect: {},
  };
}
