/**
 * A scenario is plain data. Machines are numbered as in the simulator: the members, then any spare, then the twins'
 * second machines. It has acts, and after the last one the network heals.
 */
import type { Settings } from '../../src/committee/index.js';
import type { Kind } from './frames.js';
import type { TrickName } from './tricks.js';

export type EpochSettings = Pick<Settings, 'commitRule' | 'termBlocks' | 'reshuffle'> &
  Partial<Pick<Settings, 'batches' | 'certificates'>>;

export interface NextEpoch {
  readonly members: readonly number[];
  readonly settings: EpochSettings;
}

export interface Scenario {
  readonly seed: number;
  readonly stakes: readonly number[];
  readonly shape: 'star' | 'tree' | 'striped';
  readonly settings: EpochSettings;
  /** The members that run on two machines. */
  readonly twins: readonly number[];
  /** Of the first views. */
  readonly leaders: readonly number[];
  readonly nextEpoch?: NextEpoch;
  readonly trick?: TrickName;
  /** The one member to which secretive twins show their blocks. */
  readonly confidant?: number;
  readonly slowDisk?: { readonly id: number; readonly syncMs: number };
  readonly slowLink?: { readonly id: number; readonly delayMs: number };
  readonly acts: readonly Act[];
  /** The twins' machines that run on once the network has healed. */
  readonly staying?: readonly number[];
}

export interface Partition {
  /** Machines hear only their own group. Those in none form one more. */
  groups?: readonly (readonly number[])[];
  /** Kinds of message that cross between groups all the same. */
  passes?: readonly Kind[];
  /** Kinds of message that reach nobody. */
  lost?: readonly Kind[];
}

export const TRIGGERS = ['proposals', 'votes', 'views'] as const;
export type Trigger = (typeof TRIGGERS)[number];

export interface Act extends Partition {
  /** Machines that lose power, and stay down for this act. */
  crash?: readonly number[];
  /** Machines that lose power and start again at once. */
  restart?: readonly number[];
  /** Twins that restart with an empty disk. */
  forget?: readonly number[];
  /** Machines that are given a transaction. */
  submit?: readonly number[];
  /** The correct members approve `nextEpoch`. */
  approve?: boolean;
  /** It ends after so many proposals (`by` one machine, if given), votes or views, */
  until?: Partial<Record<Trigger | 'by', number>>;
  /** or else after this long. */
  limitMs: number;
}
