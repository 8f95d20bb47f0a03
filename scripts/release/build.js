// The released commit, taken from git's history and built with the dependencies of its own lock file.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE = { version: '0.1.0', commit: 'b9b99d182252f2d52c4f82ae346e3b154d90561d' };
export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

const CACHE = join(CHECKOUT, '.cache');

function run(folder, command, ...args) {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd: folder, encoding: 'utf8' });
  if (status === 0) return;
  throw new Error(`\`${command} ${args.join(' ')}\` failed: ${error?.message ?? stdout + stderr}`);
}

function requireInHistory(commit) {
  try {
    run(CHECKOUT, 'git', 'cat-file', '-e', `${commit}^{commit}`);
  } catch (cause) {
    throw new Error(
      `The released commit ${commit} is not in this checkout's history. ` +
        'Use a full clone, or run `git fetch --unshallow` in a shallow one.',
      { cause },
    );
  }
}

/** Returns the folder of the built release. Only the first call in a checkout needs the npm registry. */
export function buildRelease(commit = RELEASE.commit) {
  const folder = join(CACHE, `release-${commit.slice(0, 7)}`);
  if (existsSync(folder)) return folder;
  requireInHistory(commit);
  mkdirSync(CACHE, { recursive: true });
  // It gets its name last, so that an interrupted build is never taken for a whole one.
  const draft = mkdtempSync(`${folder}-draft-`);
  try {
    run(CHECKOUT, 'git', 'archive', '--output', join(draft, 'source.tar'), commit);
    run(draft, 'tar', '-xf', 'source.tar');
    run(draft, 'npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
    run(draft, 'npm', 'run', 'build');
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
