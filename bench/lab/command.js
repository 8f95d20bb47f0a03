// What the campaigns on real processes share: their flags, and how they end.
import { InvalidArgumentError } from 'commander';
import { parseDurationMs } from '../../dist/input/index.js';
import { writeOutput } from '../sheet.js';

export { wholeNumber } from '../../dist/cli/options.js';

const SHOWN_FAILURES = 20;

export function duration(text) {
  try {
    return parseDurationMs(text);
  } catch (error) {
    throw new InvalidArgumentError(error.message);
  }
}

/** Prints the result, keeps it with its `details` in out/NAME.json, and sets the exit status. */
export function conclude(name, { failures, details, ...figures }) {
  writeOutput(`${name}.json`, JSON.stringify({ ...figures, failures, details }, undefined, 2));
  console.log(
    JSON.stringify(figures, (_key, value) => (value?.toFixed ? Number(value.toFixed(2)) : value), 2),
  );
  for (const failure of failures.slice(0, SHOWN_FAILURES)) console.log(`FAILED: ${failure}`);
  console.log(failures.length === 0 ? 'Passed.' : `${failures.length} failures.`);
  process.exitCode = failures.length === 0 ? 0 : 1;
}
