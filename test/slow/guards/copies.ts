/** Copies of the built release, in which a test makes a change to see what a guard says of it. */
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { buildRelease } from '../../../scripts/release/build.js';
import { temporaryFolder } from '../../support/cluster.js';

export type Edit = readonly [file: string, from: string | RegExp, to: string];

/** Returns the copy's folder, which lasts as long as the test. */
export function editedRelease(...edits: Edit[]) {
  const release = buildRelease();
  const { path, remove } = temporaryFolder();
  onTestFinished(remove);
  for (const part of ['package.json', 'dist', 'proto', 'src', 'test/support']) {
    cpSync(join(release, part), join(path, part), { recursive: true });
  }
  symlinkSync(join(release, 'node_modules'), join(path, 'node_modules'));
  for (const [file, from, to] of edits) {
    const text = readFileSync(join(path, file), 'utf8');
    const edited = text.replace(from, to);
    if (edited === text) throw new Error(`${file} does not hold ${from}`);
    writeFileSync(join(path, file), edited);
  }
  return path;
}
