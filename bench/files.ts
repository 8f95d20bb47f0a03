// Where the campaigns find the repository's files, and keep their own.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** By the package's name, since this file runs from build/ and, under the test runner, from bench/. */
export const ROOT = dirname(createRequire(import.meta.url).resolve('tawa/package.json'));
export const MAIN = join(ROOT, 'dist/cli/main.js');

/** The compiled form of a script in bench/, for a process of its own. */
export function compiled(script: string): string {
  return join(ROOT, 'build/bench', script);
}

export function writeOutput(name: string, content: string | Uint8Array): void {
  mkdirSync(join(ROOT, 'bench/out'), { recursive: true });
  writeFileSync(join(ROOT, 'bench/out', name), content);
}
