import type { HotStuff, HotStuffStatus } from '../../hotstuff/types.js';
import type { PeerStatistics } from '../../network/index.js';
import type { Overlay } from '../../overlay/index.js';
import type { Clock } from '../../runtime/index.js';
import type { Diagnosis } from '../api/index.js';
import type { Verification } from './verification.js';

export type State = HotStuffStatus['state'];

/** The parts of a member that the observer reads. */
export interface Sources {
  readonly mode: 'hotstuff' | 'overlay';
  readonly overlay: Pick<Overlay, 'on' | 'status'>;
  readonly hotstuff?: Pick<HotStuff, 'on' | 'status'>;
  readonly transport: { statistics(): readonly PeerStatistics[] };
  readonly store: { diskBytes(): Promise<number> };
  readonly verification: Pick<Verification, 'seconds'>;
  /** For a sidecar, whose state the overlay does not know. */
  readonly state?: () => State;
  readonly diagnosis?: () => Diagnosis;
  readonly droppedLogLines?: () => number;
  readonly clock?: Pick<Clock, 'nowMs'>;
}

export function stateOf({ state, hotstuff, overlay }: Sources): State {
  return (
    state?.() ?? hotstuff?.status().state ?? (overlay.status().member === undefined ? 'observing' : 'voting')
  );
}
