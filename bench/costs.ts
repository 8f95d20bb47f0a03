// Measures the simulator's CPU costs afresh, for src/simulator/machine/costs.ts. What can run alone is timed alone. The
// rest is fitted, so that simulated leaders and other members spend on a block what real ones do.
import { planBench } from '../src/bench/plan.js';
import { measureBlsFloorMs } from '../src/crypto/native.js';
import { present } from '../src/runtime/index.js';
import { createLoad, HotStuffCluster } from '../src/simulator/index.js';
import { type Costs, MEASURED_COSTS } from '../src/simulator/machine/costs.js';
import { sum } from '../src/topology/index.js';
import { type CpuRow, LARGE_BLOCKS, SIMULATED_SPAN, SMALL_BLOCKS, TINY_BLOCKS } from './lab/cpu-rows.js';
import { measurePrimitives } from './lab/primitives.js';
import { benchReal } from './lab/runs.js';
import { atMost, experiment, type Sheet } from './sheet.js';

const ROWS = [SMALL_BLOCKS, LARGE_BLOCKS, TINY_BLOCKS];

/** The costs that are fitted, each with a step that is large enough to show in a simulated run. */
const STEPS = { round: 1, frame: 0.1, framePerByte: 5e-6 } as const;
const FITTED = Object.keys(STEPS) as (keyof typeof STEPS)[];
const SWEEPS = 1000;

/** A list of these holds two for each row: the leader's, and the mean of the other members'. */
type MsPerBlock = number;

async function runReal(sheet: Sheet, { request }: CpuRow): Promise<MsPerBlock[]> {
  const { leader, mean } = (await benchReal(sheet, request)).cpuMsPerBlock;
  if (leader === null || mean === null) throw new Error('The real members committed nothing');
  return [leader, (mean * request.members - leader) / (request.members - 1)];
}

async function simulate({ request }: CpuRow, costs: Costs): Promise<MsPerBlock[]> {
  const { chain, options } = planBench(request);
  const { blockBytes } = options.settings;
  const cluster = await HotStuffCluster.start({
    chain,
    costs,
    keepLogs: false,
    hotstuff: ({ id }) => ({ load: createLoad(blockBytes, options.transactionBytes, id), retainBlocks: 1 }),
  });
  await cluster.runFor(SIMULATED_SPAN.warmupMs);
  const { leader, height } = cluster.hotstuff(0).status();
  const beforeMs = cluster.machines.map(({ cpuMs }) => cpuMs);
  await cluster.runFor(SIMULATED_SPAN.durationMs);
  const blocks = cluster.hotstuff(0).status().height - height;
  const each = cluster.machines.map(({ cpuMs }, id) => (cpuMs - present(beforeMs[id])) / blocks);
  const leaderMs = present(each[leader]);
  return [leaderMs, (sum(each) - leaderMs) / (each.length - 1)];
}

async function eachRow(run: (row: CpuRow) => Promise<MsPerBlock[]>): Promise<MsPerBlock[]> {
  const figures = [];
  for (const row of ROWS) figures.push(...(await run(row)));
  return figures;
}

/** Least squares without negative factors, by coordinate descent: how much of each column makes up `wanted`. */
function fit(columns: readonly (readonly number[])[], wanted: readonly number[]): number[] {
  const dot = (left: readonly number[], right: readonly number[]): number =>
    sum(left.map((value, at) => value * present(right[at])));
  const factors = columns.map(() => 0);
  let rest = wanted;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const [at, column] of columns.entries()) {
      const change = Math.max(-present(factors[at]), dot(column, rest) / dot(column, column));
      factors[at] = present(factors[at]) + change;
      rest = rest.map((value, row) => value - change * present(column[row]));
    }
  }
  return factors;
}

async function measure(sheet: Sheet): Promise<void> {
  sheet.add('One BLS signing and one verification, ms', await measureBlsFloorMs());
  const bare = { ...MEASURED_COSTS, ...(await measurePrimitives()), round: 0, frame: 0, framePerByte: 0 };
  const real = await eachRow((row) => runReal(sheet, row));
  const base = await eachRow((row) => simulate(row, bare));
  // As shares of the real figures, so that each counts alike.
  const beyondBase = (figures: readonly MsPerBlock[]): number[] =>
    figures.map((ms, at) => (ms - present(base[at])) / present(real[at]));
  const columns = [];
  for (const name of FITTED)
    columns.push(beyondBase(await eachRow((row) => simulate(row, { ...bare, [name]: STEPS[name] }))));
  const factors = fit(columns, beyondBase(real));
  const costs = { ...bare };
  FITTED.forEach((name, at) => (costs[name] = STEPS[name] * present(factors[at])));

  for (const [name, ms] of Object.entries(costs)) sheet.add(`\`${name}\`, ms`, ms);
  const fitted = await eachRow((row) => simulate(row, costs));
  real.forEach((ms, at) => {
    const name = `${present(ROWS[at >> 1]).name}, ${at % 2 === 0 ? 'the leader' : 'the others'}`;
    sheet.add(`${name}: CPU per block, ms`, ms);
    sheet.add(`${name}: the error of these costs`, Math.abs(present(fitted[at]) / ms - 1), atMost(0.3));
  });
}

await experiment('costs', { measure }, 'real');
