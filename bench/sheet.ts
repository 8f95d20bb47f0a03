// What the experiments share: their settings, and the sheet that sets each figure beside its target.
import { parseArgs } from 'node:util';
import type { BenchRequest } from '../src/bench/plan.js';
import { Progress } from '../src/bench/progress.js';
import { runBench } from '../src/bench/run.js';
import type { BenchResult, Mode } from '../src/bench/types.js';
import { present } from '../src/runtime/index.js';
import type { Commit, Trace } from '../src/simulator/index.js';
import {
  type Outcome,
  type RunOptions,
  runScenario,
  type Scenario,
} from '../src/simulator/scenario/index.js';
import { type Shape, uniformTopology } from '../src/topology/index.js';
import { writeOutput } from './files.js';

/** Equal members at equal distances. */
export interface Setting {
  readonly members: number;
  readonly fanout: number;
  readonly shape: Shape;
  readonly rttMs: number;
  readonly bitsPerSecond: number;
  readonly blockBytes: number;
}

export interface Target {
  readonly text: string;
  met(value: number): boolean;
}

/** Null or undefined where the run gave nothing to take it from. */
export type Figure = number | null | undefined;
export type Part = (sheet: Sheet) => Promise<void>;

export interface ScenarioRun
  extends Pick<Scenario, 'seed' | 'durationMs' | 'faults'>, Pick<RunOptions, 'prepare'> {
  readonly committee?: Setting;
  readonly transactionBytes?: number;
  readonly settings?: Partial<Scenario['settings']>;
}

export interface ScenarioResult extends Outcome {
  /** The commits of each member that no fault struck. */
  readonly logs: readonly Commit[][];
}

/** The links and blocks of Kauri's "global" experiments. */
export const GLOBAL = { rttMs: 200, bitsPerSecond: 25e6, blockBytes: 32_000 };
export const HUNDRED: Setting = { ...GLOBAL, members: 100, fanout: 10, shape: 'tree' };

export const atLeast = (bound: number): Target => ({
  text: `at least ${bound}`,
  met: (value) => value >= bound,
});
export const atMost = (bound: number): Target => ({
  text: `at most ${bound}`,
  met: (value) => value <= bound,
});

/** Runs the parts named on the command line, or all, and keeps their figures in out/. Exits 1 on a miss. */
export async function experiment(
  name: string,
  parts: Record<string, Part>,
  mode: Mode = 'simulated',
): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { seeds: { type: 'string' } },
  });
  const seedCount = Number(values.seeds ?? 5);
  if (
    positionals.some((part) => !Object.hasOwn(parts, part)) ||
    !(Number.isInteger(seedCount) && seedCount > 0)
  ) {
    console.error(`Usage: node build/bench/${name}.js [--seeds COUNT] [${Object.keys(parts).join('|')}]...`);
    process.exit(2);
  }
  const sheet = new Sheet(seedCount);
  console.log(`| Figure (${mode}) | Measured | Target | Met |\n| --- | --- | --- | --- |`);
  for (const part of positionals.length > 0 ? positionals : Object.keys(parts))
    await present(parts[part])(sheet);
  writeOutput(`${[name, ...positionals].join('-')}.json`, JSON.stringify(sheet.rows, undefined, 2));
  if (sheet.rows.some(({ met }) => met === false)) process.exitCode = 1;
}

export class Sheet {
  readonly rows: { figure: string; values: readonly Figure[]; target?: string; met?: boolean }[] = [];
  readonly progress = new Progress();
  readonly seeds: readonly number[];

  constructor(seedCount: number) {
    this.seeds = Array.from({ length: seedCount }, (_, at) => at + 1);
  }

  /** Of several values it shows the mean and the range, and each one must meet the target. */
  add(figure: string, measured: Figure | readonly Figure[], target?: Target): void {
    const all = [measured].flat();
    const values = all.filter((value) => typeof value === 'number');
    const known = values.length === all.length;
    const met = target && known && values.every(target.met);
    const show = (value: number): string => String(Number(value.toPrecision(value >= 10_000 ? 7 : 4)));
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const text = known ? show(mean) + (least === most ? '' : ` (${show(least)} to ${show(most)})`) : 'none';
    console.log(`| ${figure} | ${text} | ${target?.text ?? ''} | ${target ? (met ? 'yes' : 'NO') : ''} |`);
    this.rows.push({ figure, values: all, target: target?.text, met });
  }

  async eachSeed<Result>(run: (seed: number) => Promise<Result>): Promise<Result[]> {
    const results = [];
    for (const seed of this.seeds) results.push(await run(seed));
    return results;
  }

  /** The result also says how many seconds of this machine's CPU the run took. */
  async bench(request: BenchRequest & { members: number }): Promise<BenchResult & { hostSeconds: number }> {
    const before = process.cpuUsage();
    const label = `${request.shape} of ${request.members}`;
    const result = await this.progress.step(label, (onProgress) =>
      runBench(request, 'simulated', onProgress),
    );
    const { user, system } = process.cpuUsage(before);
    return { ...result, hostSeconds: (user + system) / 1e6 };
  }

  /** By default on the tree of a hundred. Throws on a fork, or a lost or repeated transaction. */
  async scenario(run: ScenarioRun): Promise<ScenarioResult> {
    const { seed, durationMs, faults, committee = HUNDRED, transactionBytes = 256 } = run;
    const { blockBytes } = committee;
    const topology = uniformTopology({ ...committee, payloadBytes: blockBytes });
    const scenario = {
      topology,
      settings: { blockBytes, ...run.settings },
      transactionBytes,
      seed,
      durationMs,
      faults,
      expect: {},
    };
    let trace: Trace | undefined;
    const prepare: RunOptions['prepare'] = (cluster, own) => {
      trace = own;
      run.prepare?.(cluster, own);
    };
    const outcome = await this.progress.step(`seed ${seed}`, (onProgress) =>
      runScenario(scenario, { onProgress, prepare }),
    );
    if (outcome.failures.length > 0) throw new Error(`Seed ${seed}: ${outcome.failures.join('; ')}`);
    const struck = new Set(outcome.events.flatMap(({ members }) => members));
    const logs = [...present(trace).commits].filter(([member]) => !struck.has(member)).map(([, log]) => log);
    return { ...outcome, logs };
  }
}
