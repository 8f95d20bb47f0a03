import { dirname, resolve } from 'node:path';
import { readText } from '../../input/index.js';
import { type EpochFiles, parseEpoch } from '../api/index.js';

/** Reads a committee file with its topology, for `installEpoch` or `approveEpoch`. */
export async function readEpochFiles(committeeFile: string): Promise<EpochFiles> {
  const text = readText(committeeFile);
  const files: { path: string; content: Uint8Array }[] = [];
  parseEpoch(text, committeeFile, (path) => {
    const content = readText(resolve(dirname(committeeFile), path));
    files.push({ path, content: Buffer.from(content) });
    return content;
  });
  return { committee: Buffer.from(text), files };
}
