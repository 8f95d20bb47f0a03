// Compiles bench/ and the Twins harness into build/. There `src` is a link to dist/, so what they import from src/
// and measure is the very code that is published.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';

rmSync('build', { recursive: true, force: true });
mkdirSync('build');
symlinkSync('../dist', 'build/src', 'junction');

// With --noResolve it emits only the files that the configuration lists, and not those of src/ that they import.
const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.bench.json', '--noCheck', '--noResolve'];
process.exitCode = spawnSync(process.execPath, tsc, { stdio: 'inherit' }).status ?? 1;
