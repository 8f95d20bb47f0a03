/** Runs ranges of seeds, and adds up what they found. A tally is plain JSON, so that runs can be joined. */
import { BUILDS } from './builds.js';
import { PLOTS } from './plots.js';
import { runScenario } from './run.js';
import { randomScenario } from './scenario.js';

export const SOURCES = { random: randomScenario, ...PLOTS };
const FAILURES_KEPT = 5;

export const replayCommand = ({ build, plot, seed }) =>
  `node bench/twins.js --build ${build} --plot ${plot} --replay ${seed}`;

export const emptyTally = () => ({
  scenarios: 0,
  cpuMs: 0,
  slowest: { recoveryMs: 0 },
  /** Each name has [the scenarios in which it happened, how often in all]. */
  counts: {},
  failed: 0,
  failures: [],
});

export function addTally(sum, part) {
  for (const name of ['scenarios', 'cpuMs', 'failed']) sum[name] += part[name];
  if (part.slowest.recoveryMs > sum.slowest.recoveryMs) sum.slowest = part.slowest;
  for (const [name, pair] of Object.entries(part.counts))
    sum.counts[name] = pair.map((value, at) => value + (sum.counts[name]?.[at] ?? 0));
  sum.failures.push(...part.failures.slice(0, FAILURES_KEPT - sum.failures.length));
  return sum;
}

function labelsOf({ stakes, shape, settings, trick }, { faults, alarms }) {
  const stalled = faults.some(({ kind }) => kind === 'stall');
  return [
    `members: ${stakes.length}`,
    `shape: ${shape}`,
    `rule: ${settings.commitRule}`,
    `leaders: ${['stable', 'one block each'][settings.termBlocks] ?? 'rotating'}`,
    `leaders: ${settings.reshuffle ? 'reshuffled' : 'planned'} trees`,
    `twins: ${trick ?? 'plain'}`,
    ...alarms.map((alarm) => `alarm: ${alarm}, ${stalled ? 'confirmed' : 'cleared'}`),
    ...faults.map(({ kind }) => `fault: ${kind}`),
  ];
}

export async function runSeeds({ build, plot, from, count }) {
  const tally = emptyTally();
  const before = process.cpuUsage();
  for (let seed = from; seed < from + count; seed++) {
    const scenario = SOURCES[plot](seed);
    const result = await runScenario(scenario, BUILDS[build]);
    const { faults, recoveryMs } = result;
    const happened = [
      ...Object.entries(result.counts),
      ...labelsOf(scenario, result).map((name) => [name, 1]),
    ];
    addTally(tally, {
      scenarios: 1,
      cpuMs: 0,
      slowest: { recoveryMs, seed },
      counts: Object.fromEntries(happened.map(([name, times]) => [name, [1, times]])),
      failed: Number(faults.length > 0),
      failures: faults.length > 0 ? [{ faults, replay: replayCommand({ build, plot, seed }) }] : [],
    });
  }
  const { user, system } = process.cpuUsage(before);
  return { ...tally, cpuMs: (user + system) / 1000 };
}
