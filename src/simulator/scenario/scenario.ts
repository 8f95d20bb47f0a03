import type { Formula, Settings } from '../../committee/index.js';
import type { Topology } from '../../topology/index.js';
import type { Demand } from '../measuring/index.js';
import type { MisbehaviourName } from '../misbehaviours/index.js';
import type { Selector } from './selector.js';

export type Action =
  | { readonly kind: 'crash' | 'restart' | 'partition' | 'heal' }
  | {
      readonly kind: 'slow';
      readonly bitsPerSecond?: number;
      readonly delayMs?: number;
      readonly loss?: number;
    }
  | { readonly kind: 'misbehave'; readonly name: MisbehaviourName };

export interface Fault {
  readonly atMs: number;
  /** After which it is undone. For good if absent. */
  readonly forMs?: number;
  readonly action: Action;
  readonly members: readonly Selector[];
}

/** Bounds on the outcome. A fork, or a lost or repeated transaction, always fails a run. */
export interface Expectations {
  readonly longestPauseMs?: number;
  readonly viewChanges?: number;
  readonly inclusion?: number;
  readonly linkShare?: number;
}

/** A committee under load, by default a full one at its leader, and what happens to it. */
export interface Scenario extends Partial<Demand> {
  readonly topology: Topology;
  readonly settings: Pick<Settings, 'blockBytes'> & Partial<Settings>;
  readonly quorum?: Formula;
  readonly transactionBytes: number;
  readonly durationMs: number;
  readonly seed: number;
  readonly faults: readonly Fault[];
  readonly expect: Expectations;
}
