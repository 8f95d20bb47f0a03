/** Checks of what a host passes in, made before anything is recorded or signed. */
import { TawaError } from '../../runtime/index.js';
import type { Round } from './types.js';

const MAX_WHOLE = 2 ** 52;
const MAX_PHASE = 2 ** 32 - 1;

export function checkWhole(value: number, what: string, most = MAX_WHOLE): number {
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new TawaError('invalid', `${what} must be a whole number from 0 to ${most}, not ${value}`);
}

/** Returns a copy, which the caller's later changes cannot reach. */
export function checkRound(round: Round | null | undefined): Round {
  if (!round) throw new TawaError('invalid', 'the round is missing');
  return {
    epoch: checkWhole(round.epoch, 'the epoch'),
    view: checkWhole(round.view, 'the view'),
    sequence: checkWhole(round.sequence, 'the sequence'),
    phase: checkWhole(round.phase, 'the phase', MAX_PHASE),
  };
}

/** Returns a copy, which the caller's later changes cannot reach. */
export function checkBytes(bytes: Uint8Array, what: string, length: number): Uint8Array {
  if (bytes instanceof Uint8Array && bytes.length === length) return Buffer.from(bytes);
  throw new TawaError('invalid', `${what} must have ${length} bytes, not ${bytes?.length ?? 0}`);
}

export const THRESHOLDS = ['quorum', 'blocking'] as const;
export const GOALS = ['anything', ...THRESHOLDS] as const;

/** Also takes a weight in decimal, as gRPC carries it. Nothing, or an empty text, gives the first of `words`. */
export function checkThreshold<Word extends string>(
  given: Word | bigint | string | undefined,
  words: readonly [Word, ...Word[]],
): Word | bigint {
  if (given === undefined || given === '') return words[0];
  const word = words.find((each) => each === given);
  if (word) return word;
  if (typeof given !== 'number' && /^[1-9]\d{0,59}$/.test(String(given))) return BigInt(given);
  const weight = 'a weight of at least 1, as a bigint or in decimal';
  throw new TawaError('invalid', `the threshold must be ${words.join(', ')} or ${weight}`);
}
