// Twins: seeded Byzantine scenarios on the simulator. docs/testing.md describes them.
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Option, program } from 'commander';
import { wholeNumber } from '../src/cli/terminal/options.js';
import { present } from '../src/runtime/index.js';
import { type BuildName, BUILDS, FAULTY_BUILDS } from '../test/twins/builds.js';
import { addTally, emptyTally, runSeeds, type Seeds, SOURCES, type Tally } from '../test/twins/campaign.js';
import { runScenario } from '../test/twins/run.js';

interface Options extends Omit<Seeds, 'count'> {
  readonly count?: number;
  readonly record?: string;
  readonly replay?: number;
  readonly faulty?: boolean;
  readonly json?: boolean;
}

/** A line of the file that `--record` names. */
interface Recorded {
  readonly key: string;
  readonly tally: Tally;
}

const SEEDS_PER_RECORD = 250;

const choice = (flags: string, help: string, choices: object): Option =>
  new Option(flags, help).choices(Object.keys(choices)).default(Object.keys(choices)[0]);

const options = program
  .description('Run Twins scenarios. Exits 1 on a fault, or with --faulty if a faulty build gets away.')
  .option('--from <seed>', 'the first seed', wholeNumber(0), 0)
  .option('--count <scenarios>', 'how many seeds (default: 1000, or 20 with --faulty)', wholeNumber(1))
  .addOption(choice('--plot <name>', 'where scenarios come from', SOURCES))
  .addOption(choice('--build <name>', 'the build under test', BUILDS))
  .option('--record <file>', 'keep results here and skip seeds that it holds; processes may share it')
  .option('--replay <seed>', 'print one scenario and all that happens in it', wholeNumber(0))
  .option('--faulty', 'run each faulty build, and the correct one, on the plot aimed at its fault')
  .option('--json', 'print the result as JSON')
  .parse()
  .opts<Options>();

async function replay({ plot, build }: Options, seed: number): Promise<boolean> {
  const scenario = SOURCES[plot](seed);
  console.log(JSON.stringify(scenario));
  const result = await runScenario(scenario, BUILDS[build], console.log);
  console.log(result);
  return result.faults.length === 0;
}

async function campaign({ build, plot, from, count = 1000, record, json }: Options): Promise<boolean> {
  const lines = record && existsSync(record) ? readFileSync(record, 'utf8').split('\n').slice(0, -1) : [];
  const recorded = new Map(
    lines.map((line) => JSON.parse(line) as Recorded).map(({ key, tally }) => [key, tally]),
  );
  if (record) mkdirSync(dirname(record), { recursive: true });
  const total = emptyTally();
  for (let next = from; next < from + count; next += SEEDS_PER_RECORD) {
    const part = { build, plot, from: next, count: Math.min(SEEDS_PER_RECORD, from + count - next) };
    const key = Object.values(part).join(' ');
    const tally = recorded.get(key) ?? (await runSeeds(part));
    if (record && !recorded.has(key)) appendFileSync(record, `${JSON.stringify({ key, tally })}\n`);
    addTally(total, tally);
    if (process.stderr.isTTY) process.stderr.write(`${total.scenarios} run, ${total.failed} failed\r`);
  }
  if (json) console.log(JSON.stringify(total));
  else print(total);
  return total.failed === 0;
}

function print({ scenarios, failed, cpuMs, slowest, counts, failures }: Tally): void {
  const row = (name: string, ...cells: (string | number)[]): void =>
    console.log(name.padEnd(36) + cells.map((cell) => `${cell}`.padStart(12)).join(''));
  row('Twins (simulated)', 'Scenarios', 'Times');
  for (const name of Object.keys(counts).sort())
    row(name, ...present(counts[name]).slice(0, name.includes(':') ? 1 : 2));
  console.log(`\n${scenarios} scenarios, ${failed} failed, in ${(cpuMs / 1000).toFixed(0)} s of CPU.`);
  console.log(
    `The longest from healing to the end: ${(slowest.recoveryMs / 1000).toFixed(1)} s (seed ${slowest.seed}).`,
  );
  for (const { faults, replay } of failures)
    console.log(`\n${faults.map(({ kind, text }) => `${kind}: ${text}\n`).join('')}Replay: ${replay}`);
}

async function faulty({ from, count = 20, json }: Options): Promise<boolean> {
  const rows = [];
  for (const [name, { plot, outcome }] of Object.entries(FAULTY_BUILDS)) {
    const build = name as BuildName;
    const { counts } = await runSeeds({ build, plot, from, count });
    const correct = await runSeeds({ build: 'correct', plot, from, count });
    const named = Object.keys(counts).filter((name) => /^fault: |confirmed$/.test(name));
    const caught = counts[`fault: ${outcome}`]?.[0] ?? 0;
    rows.push({
      build,
      plot,
      outcome,
      caught,
      of: count,
      by: named.map((name) => name.split(/[:,] /)[1]),
      correct,
    });
  }
  if (json) console.log(JSON.stringify(rows));
  for (const { build, plot, outcome, caught, by, correct } of json ? [] : rows) {
    console.log(`${build}: a ${outcome} in ${caught} of ${count} runs of ${plot} (${by.join(', ')})`);
    console.log(
      `  the correct build failed ${correct.failed}`,
      ...correct.failures.slice(0, 1).map(({ replay }) => replay),
    );
  }
  return rows.every(({ caught, correct }) => caught > 0 && correct.failed === 0);
}

const action = options.faulty ? faulty : campaign;
const passed = await (options.replay === undefined ? action(options) : replay(options, options.replay));
if (!passed) process.exitCode = 1;
