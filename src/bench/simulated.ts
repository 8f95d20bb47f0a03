import { TawaError } from '../runtime/index.js';
import { createLoad, ForkChecker, HotStuffCluster } from '../simulator/index.js';
import { callsWithin, isAnswered, LoadGenerator, targetOf, traceOf } from '../simulator/measuring/index.js';
import { measure } from './measure.js';
import type { BenchPlan } from './plan.js';
import { patienceMs } from './receipts.js';
import type { Figures, OnProgress } from './types.js';

/** Leaders that are down, and timers that have yet to learn the links, come before the first commit. */
const FIRST_COMMIT_WITHIN_MS = 300_000;
const RETAINED_BLOCKS = 256;
const POLL_MS = 100;

export async function runSimulated(plan: BenchPlan, onProgress?: OnProgress): Promise<Figures> {
  const { chain, options } = plan;
  const { seed, depth, fallback, settings, transactionBytes, workload, warmupMs, durationMs } = options;
  const cluster = new HotStuffCluster({
    chain,
    seed,
    keepLogs: false,
    overlay: { depth, fallback },
    hotstuff: ({ id }) => ({
      load: workload ? undefined : createLoad(settings.blockBytes, transactionBytes, id),
      recordClosings: fallback,
      retainBlocks: RETAINED_BLOCKS,
    }),
  });
  const trace = traceOf(cluster);
  const forks = new ForkChecker();
  let faulty = new Set<number>();
  cluster.on('commit', ({ id, event }) => faulty.has(id) || forks.commit(id, event));
  const crashed = new Set(options.crashed);
  const live = [...cluster.machines.keys()].filter((id) => !crashed.has(id));
  await cluster.start(live);
  faulty = new Set(plan.misbehave?.(cluster));
  const correct = live.filter((id) => !faulty.has(id));
  let calls = workload ? new LoadGenerator(workload, targetOf(cluster), seed).calls : [];
  await cluster.runUntil(() => trace.commits.size > 0, Math.max(FIRST_COMMIT_WITHIN_MS, 4 * warmupMs));

  const [startMs, totalMs] = [cluster.nowMs, warmupMs + durationMs];
  for (let percent = 1; onProgress && percent < 100; percent++) {
    cluster.at(startMs + (totalMs * percent) / 100, () => onProgress(percent / 100));
  }
  await cluster.runFor(warmupMs);
  const fromMs = cluster.nowMs;
  const usedBeforeMs = cluster.machines.map(({ cpuMs }) => cpuMs);
  await cluster.runFor(durationMs);
  const window = { fromMs, toMs: cluster.nowMs };
  const cpuMs = new Map(correct.map((id) => [id, cluster.machine(id).cpuMs - (usedBeforeMs[id] ?? 0)]));

  if (plan.skipsReceipts) calls = [];
  const timed = options.load === 'even' ? callsWithin(calls, window) : [];
  const awaited = timed.filter(({ member }) => !faulty.has(member));
  const endMs = window.toMs + patienceMs(calls, window, options);
  while (cluster.nowMs < endMs && !awaited.every(isAnswered)) await cluster.runFor(POLL_MS);
  if (forks.faults.length > 0) throw new TawaError('precondition', `The logs disagree: ${forks.faults[0]}`);
  return measure({ ...window, trace, cpuMs, faulty: live.length - correct.length, calls }, options);
}
