import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT, RELEASE } from '../../../scripts/release/build.js';
import { type Build, loadRelease, present } from '../builds.js';
import { editedRelease } from './copies.js';
import { describeCommands } from './surface/commands.js';
import { describeFields } from './surface/fields.js';
import { describeOffline, describePackage } from './surface/offline.js';
import { describeLog, describeSidecar } from './surface/running.js';
import { findSurfaceBreaks, formatSurface, type Surface } from './surface/surface.js';

const BASELINE = join(CHECKOUT, `compat/surface-${RELEASE.version}.json`);

async function describeSurface(build: Build): Promise<Surface> {
  return {
    ...describePackage(build),
    ...(await describeCommands(build)),
    ...(await describeOffline(build)),
    ...(await describeLog(build)),
    ...(await describeSidecar(build)),
  };
}

// After adding a probe, `npm run guards -- --update` extends the baseline. It only ever comes from the release.
test('the baseline is what the released commit shows', async () => {
  await expect(formatSurface(await describeSurface(await loadRelease()))).toMatchFileSnapshot(BASELINE);
});

test('the commands, flags, JSON fields, routes and metrics keep all that was released', async () => {
  const baseline = JSON.parse(readFileSync(BASELINE, 'utf8'));
  expect(findSurfaceBreaks(baseline, await describeSurface(present))).toEqual([]);
});

test('the guard notices each break of a command or a flag, and lets additions pass', async () => {
  const folder = editedRelease(
    ['dist/cli/main.js', /evidence: '.*/, ''],
    ['dist/cli/log.js', "'--hex'", "'--hexadecimal'"],
    ['dist/cli/log.js', "'-f, --follow'", "'--follow'"],
    ['dist/cli/log.js', "'--heights'", "'--heights <style>'"],
    ['dist/cli/demo.js', 'MAX_MEMBERS), 13', 'MAX_MEMBERS), 7'],
    ['dist/cli/init.js', "['tawa', 'host']", "['tawa', 'hardware']"],
    ['dist/cli/init.js', 'wholeNumber(0, ', 'wholeNumber(1, '],
    ['dist/cli/status.js', '.addOption(homeOption())', "$&.requiredOption('--token <text>')"],
    ['dist/cli/submit.js', '.addOption(homeOption())', "$&.option('--quiet')"],
    ['dist/cli/bench.js', '.default(DEFAULT_SHAPES', ".conflicts('real')$&"],
  );
  const baseline: Surface = JSON.parse(readFileSync(BASELINE, 'utf8'));
  const commands = Object.entries(baseline).filter(([subject]) => /^tawa[a-z -]*$/.test(subject));
  const edited = await describeCommands(await loadRelease(folder));
  expect(findSurfaceBreaks(Object.fromEntries(commands), edited)).toEqual([
    'tawa bench --real: now conflicts with tawa bench --shape',
    'tawa bench --shape: now conflicts with tawa bench --real',
    'tawa demo --members: no longer defaults to 13',
    'tawa evidence: is gone',
    'tawa evidence --home: is gone',
    'tawa evidence --json: is gone',
    'tawa init --signing: no longer accepts host',
    'tawa init --term-blocks: no longer accepts 0',
    'tawa log --follow: no longer is also -f',
    'tawa log --heights: no longer is a switch',
    'tawa log --hex: is gone',
    'tawa status: now requires --token',
  ]);
});

test('the guard notices a JSON field that goes or changes, and lets a new one pass', () => {
  const describe = (document: object) => describeFields('out', [document], /\.format$/);
  const before = describe({ format: 'a/1', height: 1, rows: [{ name: 'a' }], parents: [0] });
  const after = describe({
    format: 'a/2',
    height: '1',
    rows: [{ title: 'a' }],
    parents: [0, 'none'],
    more: 1,
  });
  expect(findSurfaceBreaks(before, after)).toEqual([
    'out $.format: no longer equals "a/1"',
    'out $.height: no longer has the type number',
    'out $.rows[].name: is gone',
    'out $.parents[]: no longer has the type number',
  ]);
});
