/** Runs ranges of seeds, and adds up what they found. A tally is plain JSON, so that runs can be joined. */
import { type BuildName, BUILDS } from './builds.js';
import { PLOTS } from './plots.js';
import { type Result, runScenario } from './run.js';
import { randomScenario } from './random-scenario.js';
import type { Scenario } from './scenario.js';
import type { Fault } from './witness.js';

export const SOURCES = { random: randomScenario, ...PLOTS };
const FAILURES_KEPT = 5;

export interface Seeds {
  readonly build: BuildName;
  readonly plot: keyof typeof SOURCES;
  readonly from: number;
  readonly count: number;
}

export interface Tally {
  scenarios: number;
  cpuMs: number;
  slowest: { readonly recoveryMs: number; readonly seed?: number };
  readonly counts: Record<string, readonly [scenarios: number, times: number]>;
  failed: number;
  readonly failures: { readonly faults: readonly Fault[]; readonly replay: string }[];
}

const replayCommand = ({ build, plot }: Seeds, seed: number): string =>
  `node build/bench/twins.js --build ${build} --plot ${plot} --replay ${seed}`;

export const emptyTally = (): Tally => ({
  scenarios: 0,
  cpuMs: 0,
  slowest: { recoveryMs: 0 },
  counts: {},
  failed: 0,
  failures: [],
});

export function addTally(sum: Tally, part: Tally): Tally {
  for (const name of ['scenarios', 'cpuMs', 'failed'] as const) sum[name] += part[name];
  if (part.slowest.recoveryMs > sum.slowest.recoveryMs) sum.slowest = part.slowest;
  for (const [name, [scenarios, times]] of Object.entries(part.counts)) {
    const before = sum.counts[name] ?? [0, 0];
    sum.counts[name] = [before[0] + scenarios, before[1] + times];
  }
  sum.failures.push(...part.failures.slice(0, FAILURES_KEPT - sum.failures.length));
  return sum;
}

function labelsOf({ stakes, shape, settings, trick }: Scenario, { faults, alarms }: Result): string[] {
  const stalled = faults.some(({ kind }) => kind === 'stall');
  return [
    `members: ${stakes.length}`,
    `shape: ${shape}`,
    `rule: ${settings.commitRule}`,
    `batches: ${settings.batches ?? 'to-leader'}`,
    `certificates: ${settings.certificates ?? 'counted'}`,
    `leaders: ${['stable', 'one block each'][settings.termBlocks] ?? 'rotating'}`,
    `leaders: ${settings.reshuffle ? 'reshuffled' : 'planned'} trees`,
    `twins: ${trick ?? 'plain'}`,
    ...alarms.map((alarm) => `alarm: ${alarm}, ${stalled ? 'confirmed' : 'cleared'}`),
    ...faults.map(({ kind }) => `fault: ${kind}`),
  ];
}

export async function runSeeds(seeds: Seeds): Promise<Tally> {
  const { build, plot, from, count } = seeds;
  const tally = emptyTally();
  const before = process.cpuUsage();
  for (let seed = from; seed < from + count; seed++) {
    const scenario = SOURCES[plot](seed);
    const result = await runScenario(scenario, BUILDS[build]);
    const { faults, recoveryMs } = result;
    const happened = [
      ...Object.entries(result.counts),
      ...labelsOf(scenario, result).map((name) => [name, 1] as const),
    ];
    addTally(tally, {
      scenarios: 1,
      cpuMs: 0,
      slowest: { recoveryMs, seed },
      counts: Object.fromEntries(happened.map(([name, times]) => [name, [1, times]])),
      failed: Number(faults.length > 0),
      failures: faults.length > 0 ? [{ faults, replay: replayCommand(seeds, seed) }] : [],
    });
  }
  const { user, system } = process.cpuUsage(before);
  return { ...tally, cpuMs: (user + system) / 1000 };
}
