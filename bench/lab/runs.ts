// The settings of the real-process experiments, and how they run one.
import { type BenchRequest, planBench } from '../../src/bench/plan.js';
import { runReal, type Site } from '../../src/bench/real.js';
import type { Figures, RealFigures } from '../../src/bench/types.js';
import type { Sheet } from '../sheet.js';

/** What a run adds to `SHAPED`, or changes in it. With `warmupMs: undefined` it warms up until its rate is steady. */
export type Variation = Pick<
  BenchRequest,
  'shape' | 'fanout' | 'warmupMs' | 'durationMs' | 'batches' | 'load' | 'offered'
>;

/** Slow enough that the links, not two cores, limit 31 processes. */
export const SHAPED = {
  members: 31,
  rttMs: 50,
  bitsPerSecond: 10e6,
  blockBytes: 256_000,
  warmupMs: 15_000,
  durationMs: 30_000,
};

export function showWarnings<Result extends Pick<Figures, 'warnings'>>(
  label: string,
  result: Result,
): Result {
  for (const warning of result.warnings) console.error(`${label}: ${warning}`);
  return result;
}

export async function benchReal(
  sheet: Sheet,
  request: BenchRequest & { members: number },
  site?: Site,
): Promise<RealFigures> {
  const label = `${request.shape} of ${request.members}`;
  const { options } = planBench(request);
  return showWarnings(label, await sheet.progress.step(label, (tell) => runReal(options, tell, site)));
}
