import { TawaError } from '../runtime/index.js';

export function damaged(directory: string, symptom: string, cause?: unknown): TawaError {
  return new TawaError('storage', `The store in ${directory} is damaged: ${symptom}.`, { cause });
}

export function inUse(directory: string): TawaError {
  return new TawaError('precondition', `The store in ${directory} is in use by another running node.`);
}

/** Turns a failure of LevelDB or of the file system into one that names its cause. */
export function explain(directory: string, error: unknown): TawaError {
  if (error instanceof TawaError) return error;
  const { cause = error } = error as Error;
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code === 'LEVEL_LOCKED') return inUse(directory);
  if (/no space left|quota exceeded/i.test(message)) {
    const advice = 'Free some space and start the node again.';
    return new TawaError('storage', `The disk that holds ${directory} is full. ${advice}`, { cause });
  }
  if (/^Corruption|does not exist|No such file|ENOENT: .*annex/.test(message))
    return damaged(directory, message, cause);
  return new TawaError('storage', `Cannot use the store in ${directory}: ${message}.`, { cause });
}
