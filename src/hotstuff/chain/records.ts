/** The keys and records of proto/tawa/store/v1/records.proto, which documents them. */
import type { Encoded } from '../../crypto/index.js';
import { type KeyRange, TawaError, toHex } from '../../runtime/index.js';
import { codec } from '../../wire/index.js';
import type { BlockId } from '../types.js';
import type { NextSequence, Timeouts } from './messages.js';

export interface LogState {
  readonly genesis: Uint8Array;
  readonly firstHeight: number;
  readonly height: number;
  readonly sequences: readonly NextSequence[];
  readonly skippedTo: number;
}

export interface SafetyRecord {
  readonly view: number;
  readonly lastVote?: BlockId;
  readonly lock: BlockId;
  readonly leadsFrom: number;
  readonly complained: boolean;
  readonly timeouts?: Encoded<Timeouts>;
}

export interface Slice {
  draft: number;
  sequence: number;
  offset: number;
  readonly count: number;
  height: number;
  index: number;
}

export interface SubmissionRecord {
  readonly key: Uint8Array;
  readonly digest: Uint8Array;
  readonly slices: Slice[];
}

export interface BatchWindowRecord {
  readonly contestedBelow?: number;
  readonly inheritedBelow: number;
}

export const logStateCodec = codec<LogState>('tawa.store.v1.LogState');
export const safetyCodec = codec<SafetyRecord>('tawa.store.v1.SafetyRecord');
export const submissionCodec = codec<SubmissionRecord>('tawa.store.v1.Submission');
export const batchWindowCodec = codec<BatchWindowRecord>('tawa.store.v1.BatchWindow');

export const STATE_KEY = 'state';
export const LOST_KEY = 'lost';
export const APPROVAL_KEY = 'approval';
export const WINDOW_KEY = 'window';

type Table = 'epoch' | 'log' | 'head' | 'body' | 'proof' | 'safety' | 'outbox' | 'draft' | 'submission';

export function keyOf(table: Table, number: number, hash?: Uint8Array): string {
  return `${table}/${String(number).padStart(16, '0')}${hash ? `/${toHex(hash)}` : ''}`;
}

export function numberIn(key: string): number {
  return Number(key.split('/')[1]);
}

/** The numbers from `from` up to, but not including, `to`. */
export function rangeOf(table: Table, limit: number, from = 0, to = Number.MAX_SAFE_INTEGER): KeyRange {
  return { from: keyOf(table, from), to: keyOf(table, to), limit };
}

/** Unwraps what was read and decoded. */
export function intact<T>(value: T | undefined, what: string): T {
  if (value === undefined)
    throw new TawaError('storage', `The store is damaged: ${what} is missing or unreadable.`);
  return value;
}
