// What the campaigns on real processes share: their flags, and how they end.
import { parsedBy } from '../../src/cli/terminal/options.js';
import { parseDurationMs } from '../../src/input/index.js';
import { writeOutput } from '../files.js';

export { wholeNumber } from '../../src/cli/terminal/options.js';

export interface Verdict {
  readonly failures: readonly string[];
  /** Kept, but not printed. */
  readonly details?: unknown;
  readonly [figure: string]: unknown;
}

const SHOWN_FAILURES = 20;

export const duration = parsedBy(parseDurationMs);

/** Prints the result, keeps it with its `details` in out/NAME.json, and sets the exit status. */
export function conclude(name: string, { failures, details, ...figures }: Verdict): void {
  writeOutput(`${name}.json`, JSON.stringify({ ...figures, failures, details }, undefined, 2));
  console.log(
    JSON.stringify(figures, (_key, value) => (value?.toFixed ? Number(value.toFixed(2)) : value), 2),
  );
  for (const failure of failures.slice(0, SHOWN_FAILURES)) console.log(`FAILED: ${failure}`);
  console.log(failures.length === 0 ? 'Passed.' : `${failures.length} failures.`);
  process.exitCode = failures.length === 0 ? 0 : 1;
}
