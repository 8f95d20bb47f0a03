import { TawaError } from '../runtime/index.js';
import { createLoad, ForkChecker, HotStuffCluster } from '../simulator/index.js';
import { traceOf } from '../simulator/trace.js';
import { measure } from './measure.js';
import type { BenchPlan } from './plan.js';
import type { Figures, OnProgress } from './types.js';

/** Leaders that are down, and timers that have yet to learn the links, come before the first commit. */
const FIRST_COMMIT_WITHIN_MS = 300_000;
const RETAINED_BLOCKS = 256;

export async function runSimulated({ chain, options }: BenchPlan, onProgress?: OnProgress): Promise<Figures> {
  const { seed, depth, fallback, settings, transactionBytes, warmupMs, durationMs } = options;
  const cluster = new HotStuffCluster({
    chain,
    seed,
    keepLogs: false,
    overlay: { depth, fallback },
    hotstuff: ({ id }) => ({
      load: createLoad(settings.blockBytes, transactionBytes, id),
      recordClosings: fallback,
      retainBlocks: RETAINED_BLOCKS,
    }),
  });
  const trace = traceOf(cluster);
  const forks = new ForkChecker();
  cluster.on('commit', ({ id, event }) => forks.commit(id, event));
  const crashed = new Set(options.crashed);
  const live = [...cluster.machines.keys()].filter((id) => !crashed.has(id));
  await cluster.start(live);
  await cluster.runUntil(() => trace.commits.size > 0, Math.max(FIRST_COMMIT_WITHIN_MS, 4 * warmupMs));

  const [startMs, totalMs] = [cluster.nowMs, warmupMs + durationMs];
  for (let percent = 1; onProgress && percent < 100; percent++) {
    cluster.at(startMs + (totalMs * percent) / 100, () => onProgress(percent / 100));
  }
  await cluster.runFor(warmupMs);
  const fromMs = cluster.nowMs;
  const usedBeforeMs = cluster.machines.map(({ cpuMs }) => cpuMs);
  await cluster.runFor(durationMs);
  if (forks.faults.length > 0) throw new TawaError('precondition', `The logs disagree: ${forks.faults[0]}`);
  const cpuMs = new Map(live.map((id) => [id, cluster.machine(id).cpuMs - (usedBeforeMs[id] ?? 0)]));
  return measure({ trace, fromMs, toMs: cluster.nowMs, cpuMs }, options);
}
