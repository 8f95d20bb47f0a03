import { statfsSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { TawaError } from '../runtime/index.js';
import { VALUE_LOG_FOLDER } from './files.js';

/** More than LevelDB gives back when it removes a table that it could not finish. */
const FULL_BELOW_BYTES = 16 << 20;

export function damaged(directory: string, symptom: string, cause?: unknown): TawaError {
  return new TawaError('storage', `The store in ${directory} is damaged: ${symptom}.`, { cause });
}

export function inUse(directory: string): TawaError {
  return new TawaError('precondition', `The store in ${directory} is in use by another running node.`);
}

/** LevelDB has one code for every failure of the file system, so ask the file system. */
function isNearlyFull(directory: string): boolean {
  try {
    const { blocks, bavail, bsize } = statfsSync(directory);
    return blocks > 0 && bavail * bsize < FULL_BELOW_BYTES;
  } catch {
    return false;
  }
}

/** Turns a failure of LevelDB or of the file system into one that names its cause. */
export function explain(directory: string, error: unknown): TawaError {
  if (error instanceof TawaError) return error;
  const { cause = error } = error as Error;
  const { code, errno, message, path } = cause as NodeJS.ErrnoException;
  if (code === 'LEVEL_LOCKED') return inUse(directory);
  // Node 20 has no name for a quota's error.
  const isFull = code === 'ENOSPC' || errno === -constants.errno.EDQUOT;
  if (isFull || (code === 'LEVEL_IO_ERROR' && isNearlyFull(directory))) {
    const advice = 'Free some space and start the node again.';
    return new TawaError('storage', `The disk that holds ${directory} is full. ${advice}`, { cause });
  }
  const lacksValues = code === 'ENOENT' && path?.startsWith(join(directory, VALUE_LOG_FOLDER));
  if (code === 'LEVEL_CORRUPTION' || lacksValues) return damaged(directory, message, cause);
  return new TawaError('storage', `Cannot use the store in ${directory}: ${message}.`, { cause });
}
