// The settings of the real-process experiments, and how they run one.
import { planBench } from '../../dist/bench/plan.js';
import { runReal } from '../../dist/bench/real.js';

/** Slow enough that the links, not two cores, limit 31 processes. */
export const SHAPED = {
  members: 31,
  rttMs: 50,
  bitsPerSecond: 10e6,
  blockBytes: 256_000,
  warmupMs: 15_000,
  durationMs: 30_000,
};

export function showWarnings(label, result) {
  for (const warning of result.warnings) console.error(`${label}: ${warning}`);
  return result;
}

export async function benchReal(sheet, request, site) {
  const label = `${request.shape} of ${request.members}`;
  const run = (onProgress) => runReal(planBench(request).options, onProgress, site);
  return showWarnings(label, await sheet.progress.step(label, run));
}
