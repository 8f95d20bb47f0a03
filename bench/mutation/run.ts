// Mutation testing of the code that safety rests on. docs/testing.md describes it.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import type { LogLevel } from '@stryker-mutator/api/core';
import { functionsOf } from './functions.js';
import { TARGETS, WHOLE } from './targets.js';
import { judge, readExplanations } from './verdict.js';

const USAGE = `Usage: npm start --prefix bench/mutation -- [FILE...]
Mutates the files of bench/mutation/targets.ts, or those whose paths end in a FILE, such as voter.ts.
Exits 1 on a survivor that survivors.yaml does not explain, or on an explanation without a survivor.`;

const beside = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

function quit(message: string): never {
  console.error(message);
  process.exit(2);
}

function chooseFiles(): string[] {
  const { values, positionals } = parseArgs({ strict: false });
  if (Object.keys(values).length > 0) quit(USAGE);
  const all = Object.keys(TARGETS);
  const chosen = positionals.flatMap((end) => {
    const files = all.filter((file) => `/${file}`.endsWith(`/${end}`));
    return files.length > 0 ? files : quit(`${end} is not among the targets.\n${USAGE}`);
  });
  return chosen.length > 0 ? [...new Set(chosen)] : all;
}

function rangesOf(file: string): string[] {
  const names = TARGETS[file] ?? [];
  if (names === WHOLE) return [file];
  const functions = functionsOf(readFileSync(file, 'utf8'));
  return names.flatMap((name) => {
    const found = functions.filter((each) => each.name === name);
    if (found.length === 0) quit(`${file} has no function ${name}. Bring targets.ts up to date.`);
    return found.map(({ first, last }) => `${file}:${first}-${last}`);
  });
}

process.chdir(beside('../../..'));
const files = chooseFiles();
const explanations = readExplanations();
const { Stryker } = await import('@stryker-mutator/core').catch(() =>
  quit('Stryker is missing. Run: npm ci --prefix bench/mutation'),
);
await import('./omissions.js');
const results = await new Stryker({
  mutate: files.flatMap(rangesOf),
  ignorePatterns: ['/*', '!/src', '!/test', '!/proto', '!/examples', '!/package.json', '!/tsconfig.json'],
  tempDirName: 'bench/out/mutation',
  cleanTempDir: 'always',
  disableTypeChecks: false,
  buildCommand: `node ${beside('compile.js').replaceAll(' ', '\\ ')}`,
  plugins: [beside('plugins.js')],
  testRunner: 'warm',
  ignorers: ['messages'],
  coverageAnalysis: 'perTest',
  concurrency: 1,
  // Ample, so that a busy machine does not make a survivor look like an endless loop.
  timeoutMS: 15_000,
  reporters: ['progress', 'json'],
  jsonReporter: { fileName: 'bench/out/mutation.json' },
  logLevel: 'warn' as LogLevel,
  warnings: { slow: false, unknownOptions: true, preprocessorErrors: true, unserializableOptions: true },
}).runMutationTest();

const table: Record<string, object> = {};
const total: Record<string, number> = {};
const problems = Object.keys(explanations).flatMap((file) =>
  file in TARGETS ? [] : `${file} has explanations, and is no target`,
);
for (const file of files) {
  const own = results.filter(({ fileName }) => resolve(fileName) === resolve(file));
  const verdict = judge(file, own, explanations[file]);
  table[file] = verdict.counts;
  for (const [name, count] of Object.entries(verdict.counts)) total[name] = (total[name] ?? 0) + count;
  problems.push(...verdict.problems, ...(own.length === 0 ? [`${file} gave no mutant`] : []));
}
for (const problem of problems) console.log(problem);
console.table({ ...table, total });
console.log(`${problems.length} problems, in ${Math.round(process.uptime())} s`);
process.exitCode = problems.length > 0 ? 1 : 0;
