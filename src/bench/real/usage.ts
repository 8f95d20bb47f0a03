import { readFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { performance } from 'node:perf_hooks';
import { present } from '../../runtime/index.js';
import { sum } from '../../topology/index.js';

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

/** On Linux, the usual figure starts from the size of the parent process. */
function peakMemoryBytes(): number {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS * 1024;
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]) * 1024;
}

export function takeUsage(): Usage {
  const { userCPUTime, systemCPUTime } = process.resourceUsage();
  return {
    atMs: sharedNowMs(),
    cpuMs: (userCPUTime + systemCPUTime) / 1000,
    activeMs: performance.eventLoopUtilization().active,
    peakMemoryBytes: peakMemoryBytes(),
    idleMs: sum(cpus().map(({ times }) => times.idle)),
  };
}

export function shareOfTime([before, after]: UsageSpan, field: 'cpuMs' | 'activeMs' | 'idleMs'): number {
  return (after[field] - before[field]) / (after.atMs - before.atMs);
}

export function spansOf(
  before: ReadonlyMap<number, Usage>,
  after: ReadonlyMap<number, Usage>,
): Map<number, UsageSpan> {
  return new Map([...before].map(([member, usage]) => [member, [usage, present(after.get(member))]]));
}

/** What the members took of the machine's cores, or the busiest of its event loop if that is more. */
export function cpuShare(spans: ReadonlyMap<number, UsageSpan>): number {
  const all = [...spans.values()];
  const ofMachine = sum(all.map((span) => shareOfTime(span, 'cpuMs'))) / availableParallelism();
  return Math.max(ofMachine, ...all.map((span) => shareOfTime(span, 'activeMs')));
}

/** Says so if the CPU was the bottleneck: the whole machine's, or one event loop, a member's or the clients'. */
export function cpuWarning(
  spans: ReadonlyMap<number, UsageSpan>,
  cores = availableParallelism(),
  clients?: UsageSpan,
): string[] {
  const percent = (share: number): string => `${Math.round(Math.min(share, 1) * 100)}%`;
  const verdict = 'The CPU, not the link, set this result';
  const all = [...spans.values()];
  const own = sum(all.map((span) => shareOfTime(span, 'cpuMs'))) / cores;
  const busy = Math.max(own, 1 - Math.max(...all.map((span) => shareOfTime(span, 'idleMs'))) / cores);
  if (busy > SATURATED) {
    const ofClients = clients ? shareOfTime(clients, 'cpuMs') / cores : 0;
    const rest = busy - own - ofClients;
    const others =
      (clients ? `, their clients ${percent(ofClients)}` : '') +
      (rest > 1 - SATURATED ? `, and other work ${percent(rest)}` : '');
    return [
      `${verdict}: the ${spans.size} members used ${percent(own)} of this machine's ${cores} cores${others}.`,
    ];
  }
  const loops = [...spans].map(([member, span]): [string, UsageSpan] => [`member ${member}'s`, span]);
  if (clients) loops.push(["the clients'", clients]);
  for (const [whose, span] of loops) {
    const active = shareOfTime(span, 'activeMs');
    if (active > SATURATED)
      return [`${verdict}: ${whose} event loop was busy ${percent(active)} of the time.`];
  }
  return [];
}
