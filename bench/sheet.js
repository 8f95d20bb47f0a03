// What the experiments share: their settings, and the sheet that sets each figure beside its target.
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Progress } from '../dist/bench/progress.js';
import { runBench } from '../dist/bench/run.js';
import { runScenario } from '../dist/simulator/scenario/index.js';
import { uniformTopology } from '../dist/topology/index.js';

/** The links and blocks of Kauri's "global" experiments. */
export const GLOBAL = { rttMs: 200, bitsPerSecond: 25e6, blockBytes: 32_000 };
export const HUNDRED = { ...GLOBAL, members: 100, fanout: 10, shape: 'tree' };

export function writeOutput(name, text) {
  const folder = fileURLToPath(new URL('out/', import.meta.url));
  mkdirSync(folder, { recursive: true });
  writeFileSync(folder + name, text);
}

export const atLeast = (bound) => ({ text: `at least ${bound}`, met: (value) => value >= bound });
export const atMost = (bound) => ({ text: `at most ${bound}`, met: (value) => value <= bound });

/** Runs the parts named on the command line, or all, and keeps their figures in out/. Exits 1 on a miss. */
export async function experiment(name, parts, mode = 'simulated') {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { seeds: { type: 'string' } },
  });
  const seedCount = Number(values.seeds ?? 5);
  if (
    positionals.some((part) => !Object.hasOwn(parts, part)) ||
    !(Number.isInteger(seedCount) && seedCount > 0)
  ) {
    console.error(`Usage: node bench/${name}.js [--seeds COUNT] [${Object.keys(parts).join('|')}]...`);
    process.exit(2);
  }
  const sheet = new Sheet(seedCount);
  console.log(`| Figure (${mode}) | Measured | Target | Met |\n| --- | --- | --- | --- |`);
  for (const part of positionals.length > 0 ? positionals : Object.keys(parts)) await parts[part](sheet);
  writeOutput(`${[name, ...positionals].join('-')}.json`, JSON.stringify(sheet.rows, undefined, 2));
  if (sheet.rows.some(({ met }) => met === false)) process.exitCode = 1;
}

class Sheet {
  rows = [];
  progress = new Progress();

  constructor(seedCount) {
    this.seeds = Array.from({ length: seedCount }, (_, at) => at + 1);
  }

  /** Of several values it shows the mean and the range, and each one must meet the target. */
  add(figure, measured, target) {
    const values = [measured].flat();
    const known = values.every((value) => typeof value === 'number');
    const met = target && known && values.every(target.met);
    const show = (value) => String(Number(value.toPrecision(value >= 10_000 ? 7 : 4)));
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const text = known ? show(mean) + (least === most ? '' : ` (${show(least)} to ${show(most)})`) : 'none';
    console.log(`| ${figure} | ${text} | ${target?.text ?? ''} | ${target ? (met ? 'yes' : 'NO') : ''} |`);
    this.rows.push({ figure, values, target: target?.text, met });
  }

  async eachSeed(run) {
    const results = [];
    for (const seed of this.seeds) results.push(await run(seed));
    return results;
  }

  /** The result also says how many seconds of this machine's CPU the run took. */
  async bench(request) {
    const before = process.cpuUsage();
    const label = `${request.shape} of ${request.members}`;
    const result = await this.progress.step(label, (onProgress) =>
      runBench(request, 'simulated', onProgress),
    );
    const { user, system } = process.cpuUsage(before);
    return { ...result, hostSeconds: (user + system) / 1e6 };
  }

  /** On the tree of a hundred. Throws on a fork, or a lost or repeated transaction. */
  async scenario({ seed, durationMs, faults, prepare }) {
    const { blockBytes } = HUNDRED;
    const topology = uniformTopology({ ...HUNDRED, payloadBytes: blockBytes });
    const scenario = {
      topology,
      settings: { blockBytes },
      transactionBytes: 256,
      seed,
      durationMs,
      faults,
      expect: {},
    };
    const outcome = await this.progress.step(`seed ${seed}`, (onProgress) =>
      runScenario(scenario, { onProgress, prepare }),
    );
    if (outcome.failures.length > 0) throw new Error(`Seed ${seed}: ${outcome.failures.join('; ')}`);
    return outcome;
  }
}
