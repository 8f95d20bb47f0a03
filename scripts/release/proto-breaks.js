// Compares two folders of proto files with `buf breaking`.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';

const BUF = createRequire(import.meta.url).resolve('@bufbuild/buf/bin/buf');

/** buf's strictest rules, which protect generated code as well as the bytes. */
const CONFIG = JSON.stringify({ version: 'v2', breaking: { use: ['FILE'] } });

/** buf's exit status when it has findings, a file that does not compile among them. */
const FOUND = 100;

/** Without that option a Go user had to name the package by a flag, and such a flag still wins. */
const GO_PACKAGE_ADDED = /File option "go_package" changed from "" to /;

/** Returns a sentence for each breaking change. */
export function findProtoBreaks(releasedFolder, currentFolder) {
  const args = ['breaking', '--against', releasedFolder, '--config', CONFIG, '--against-config', CONFIG];
  const { status, error, stdout, stderr } = spawnSync(process.execPath, [BUF, ...args], {
    cwd: currentFolder,
    encoding: 'utf8',
  });
  if (status === 0) return [];
  if (status === FOUND)
    return stdout
      .trim()
      .split('\n')
      .filter((line) => !GO_PACKAGE_ADDED.test(line));
  throw new Error(`buf failed: ${error?.message ?? stderr}`);
}
