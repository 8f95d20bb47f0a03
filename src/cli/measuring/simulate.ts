import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { Progress } from '../../bench/progress.js';
import { formatOutcome } from '../../bench/story.js';
import { quote, readText, suggest } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { MISBEHAVIOURS } from '../../simulator/misbehaviours/index.js';
import { parseScenario, runScenario } from '../../simulator/scenario/index.js';
import { examples, printJson, wholeNumber, write } from '../terminal/index.js';

interface Flags {
  readonly seed?: number;
  readonly json?: boolean;
  readonly verbose?: boolean;
}

const READY_FOLDER = fileURLToPath(new URL('../../../scenarios', import.meta.url));

export function register(program: Command): void {
  program
    .command('simulate')
    .description(
      'Runs a committee under load through timed faults, in the simulator. Exits 1 if the logs fork, a ' +
        "transaction is lost or repeated, or one of the scenario's expectations is not met.",
    )
    .argument('<scenario>', 'a scenario file, or the name of a ready one')
    .option('--seed <number>', "replaces the scenario's seed", wholeNumber(0))
    .option('--json', 'print one JSON document')
    .option('--verbose', "print every member's log to standard error")
    .addHelpText('after', describeChoices)
    .addHelpText(
      'after',
      examples('tawa simulate dead-relays', 'tawa simulate my-faults.yaml --seed 7 --json'),
    )
    .action(simulate);
}

async function simulate(argument: string, flags: Flags): Promise<void> {
  const path = locate(argument);
  const parsed = parseScenario(readText(path), path, (other) => readText(resolve(dirname(path), other)));
  const scenario = { ...parsed, seed: flags.seed ?? parsed.seed };
  const outcome = flags.verbose
    ? await runScenario(scenario, { log: (line) => process.stderr.write(`${line}\n`) })
    : await new Progress().step('simulating', (onProgress) => runScenario(scenario, { onProgress }));
  const passed = outcome.failures.length === 0;
  if (flags.json) printJson({ mode: 'simulated', passed, ...outcome });
  else await write(formatOutcome(outcome));
  if (passed) return;
  const word = /^[\w./-]+$/.test(argument) ? argument : `'${argument.replaceAll("'", "'\\''")}'`;
  throw new TawaError(
    'precondition',
    `The scenario failed. Replay it with: tawa simulate ${word} --seed ${scenario.seed}`,
  );
}

function readyNames(): string[] {
  return readdirSync(READY_FOLDER)
    .filter((file) => file.endsWith('.yaml'))
    .map((file) => basename(file, '.yaml'));
}

function locate(argument: string): string {
  if (existsSync(argument) || /[./\\]/.test(argument)) return argument;
  if (readyNames().includes(argument)) return join(READY_FOLDER, `${argument}.yaml`);
  throw new TawaError(
    'invalid',
    `${quote(argument)} is no file or ready scenario; ${suggest(argument, readyNames())}`,
  );
}

function describeChoices(): string {
  const list = (entries: readonly (readonly [string, string])[]): string =>
    entries.map(([name, summary]) => `  ${name.padEnd(22)}${summary}`).join('\n');
  const firstComment = (name: string): string =>
    /^# (.*)/.exec(readText(join(READY_FOLDER, `${name}.yaml`)))?.[1] ?? '';
  const ready = list(readyNames().map((name) => [name, firstComment(name)]));
  const misbehaviours = list(Object.entries(MISBEHAVIOURS).map(([name, { summary }]) => [name, summary]));
  return `\nReady scenarios, in ${READY_FOLDER}:\n${ready}\n\nMisbehaviours:\n${misbehaviours}`;
}
