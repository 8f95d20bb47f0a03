/** Where a node's Unix socket is, which the node and its clients each work out alone. */
import { lstatSync, mkdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { sha256, TawaError, toHex } from '../../runtime/index.js';

/** macOS allows 103 bytes and Linux 107. Longer paths would be cut short without a word. */
const MAX_PATH_BYTES = 103;

export function isSocketPath(address: string): boolean {
  return address.startsWith('unix:') || address.includes('/') || address.endsWith('.sock');
}

export function homeSocket(home: string): string {
  return usableSocketPath(join(home, 'api.sock'));
}

/** The absolute path or, if that is too long, a stand-in within a folder of this user's alone. */
export function usableSocketPath(address: string): string {
  const given = resolve(address.replace(/^unix:(\/\/(?=\/))?/, ''));
  const path = join(realFolder(dirname(given)), basename(given));
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return path;

  // Not TMPDIR, which may be long itself, and may differ between the node and its client.
  const user = process.getuid?.();
  const folder = `/tmp/tawa-${user}`;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== user || stats.mode & 0o077) {
    throw new TawaError(
      'precondition',
      `${path} is too long for a Unix socket, and ${folder} is not private enough to stand in`,
    );
  }
  return join(folder, `${toHex(sha256(path)).slice(0, 32)}.sock`);
}

function realFolder(folder: string): string {
  try {
    return realpathSync(folder);
  } catch {
    return folder;
  }
}
