import type { Cryptography } from '../crypto/index.js';
import type { Overlay } from '../overlay/index.js';
import type { Runtime } from '../runtime/index.js';
import type { Planner } from '../topology/index.js';
import type { LedgerInit } from './chain/index.js';
import type { Rules } from './safety/index.js';

export interface HotStuffInit extends LedgerInit {
  readonly runtime: Runtime;
  /** With no epoch installed: HotStuff installs them. */
  readonly overlay: Overlay;
  readonly cryptography: Cryptography;
  /** Without one, an epoch is planned in place when it begins. */
  readonly planner?: Planner;
  /** The member has run before, but its store is gone. It votes again only once that is safe. */
  readonly lostStore?: boolean;
  /** If peers have pruned what this member lacks, resume from their latest block and leave a gap. */
  readonly skipPruned?: boolean;
  /** For benchmarks: supplies a block's transactions whenever this member leads and has no others. */
  readonly load?: () => readonly Uint8Array[];
  /** False keeps closing certificates off the chain, as the baseline for measuring their cost. */
  readonly recordClosings?: boolean;
  /** For simulations: may return equal bytes that another member holds, in place of a body that this one has rebuilt. */
  readonly shareBody?: (body: Uint8Array) => Uint8Array;
  /** The rules of voting and committing for an epoch, if not those that its settings name. */
  readonly rules?: (standard: Rules) => Rules;
}
