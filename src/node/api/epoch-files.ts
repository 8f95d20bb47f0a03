/** From a committee file, and the files that it refers to, to an epoch. */
import { dirname, posix, resolve } from 'node:path';
import { parseCommittee } from '../../committee/index.js';
import { decodeText, quote, readText } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { createEpoch, type Epoch, topologyOf } from '../../topology/index.js';
import type { EpochFiles } from './types.js';

export function parseEpoch(text: string, fileName: string, readRelative: (path: string) => string): Epoch {
  const file = parseCommittee(text, fileName);
  return createEpoch(file.committee, topologyOf(file, fileName, readRelative));
}

/** Leaves the proofs of possession unchecked. */
export function readEpoch(committeeFile: string): Epoch {
  return parseEpoch(readText(committeeFile), committeeFile, (path) =>
    readText(resolve(dirname(committeeFile), path)),
  );
}

/** Reads nothing from disk, so that a caller of the API cannot make the node open a file. */
export function epochFromFiles({ committee, files }: EpochFiles): Epoch {
  const fileName = 'the committee file';
  return parseEpoch(decodeText(committee, fileName), fileName, (path) => {
    const file = files.find((one) => posix.normalize(one.path) === posix.normalize(path));
    if (file) return decodeText(file.content, path);
    throw new TawaError(
      'invalid',
      `${fileName} needs ${quote(path)}, which is not among the request's files`,
    );
  });
}
