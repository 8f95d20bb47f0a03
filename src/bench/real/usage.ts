import { availableParallelism, cpus } from 'node:os';
import { performance } from 'node:perf_hooks';
import { sum } from '../../simulator/statistics.js';

/** Past this share of the time, waiting for the CPU shows in the figures. */
const SATURATED = 0.85;

/** What a process, and the machine, have used so far. */
export interface Usage {
  readonly atMs: number;
  /** Of all the process's threads, in user and system mode. */
  readonly cpuMs: number;
  /** In which the event loop had work. */
  readonly activeMs: number;
  readonly peakMemoryBytes: number;
  /** Summed over the machine's cores. */
  readonly idleMs: number;
}

export type UsageSpan = readonly [before: Usage, after: Usage];

/** The machine's monotonic clock, which is the same in every process. */
export function sharedNowMs(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}

export function takeUsage(): Usage {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  return {
    atMs: sharedNowMs(),
    cpuMs: (userCPUTime + systemCPUTime) / 1000,
    activeMs: performance.eventLoopUtilization().active,
    peakMemoryBytes: maxRSS * 1024,
    idleMs: sum(cpus().map(({ times }) => times.idle)),
  };
}

export function shareOfTime([before, after]: UsageSpan, field: 'cpuMs' | 'activeMs' | 'idleMs'): number {
  return (after[field] - before[field]) / (after.atMs - before.atMs);
}

/** Says so if the CPU was the bottleneck: the whole machine's, or one member's event loop. */
export function cpuWarning(spans: ReadonlyMap<number, UsageSpan>, cores = availableParallelism()): string[] {
  const percent = (share: number): string => `${Math.round(Math.min(share, 1) * 100)}%`;
  const verdict = 'The CPU, not the link, set this result';
  const all = [...spans.values()];
  const own = sum(all.map((span) => shareOfTime(span, 'cpuMs'))) / cores;
  const busy = Math.max(own, 1 - Math.max(...all.map((span) => shareOfTime(span, 'idleMs'))) / cores);
  if (busy > SATURATED) {
    const others = busy - own > 1 - SATURATED ? `, and other work ${percent(busy - own)}` : '';
    return [
      `${verdict}: the ${spans.size} members used ${percent(own)} of this machine's ${cores} cores${others}.`,
    ];
  }
  for (const [member, span] of spans) {
    const active = shareOfTime(span, 'activeMs');
    if (active > SATURATED)
      return [`${verdict}: member ${member}'s event loop was busy ${percent(active)} of the time.`];
  }
  return [];
}
