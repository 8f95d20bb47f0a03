import { type Budget, detached, footprintOf, type Holding, type Peer } from '../../runtime/index.js';
import { LIMITS } from '../frames/index.js';

/** What a parked frame waits for. */
export interface Awaited {
  readonly epoch: number;
  /** Undefined if the epoch itself is not installed. */
  readonly view?: number;
}

interface Parked {
  readonly awaited: Awaited;
  readonly frame: Uint8Array;
  readonly holding: Holding;
}

/** Holds frames that came before their view or epoch, on their senders' budgets. */
export class Parking {
  private readonly lots = new Map<Peer, Set<Parked>>();

  constructor(private readonly budget: Budget<Peer>) {}

  park(peer: Peer, awaited: Awaited, bytes: Uint8Array): void {
    const lot = this.lots.get(peer) ?? new Set();
    const frame = detached(bytes);
    const holding = this.budget.hold(peer, footprintOf(frame), () => lot.delete(parked));
    const parked: Parked = { awaited, frame, holding };
    this.lots.set(peer, lot.add(parked));
    const [oldest] = lot;
    if (oldest && lot.size > LIMITS.parkedFrames) remove(lot, oldest);
  }

  /** Removes and returns the frames whose wait is over, each peer's in order. */
  take(isOver: (awaited: Awaited) => boolean): { peer: Peer; frame: Uint8Array }[] {
    const taken: { peer: Peer; frame: Uint8Array }[] = [];
    for (const [peer, lot] of this.lots) {
      for (const parked of lot) {
        if (!isOver(parked.awaited)) continue;
        taken.push({ peer, frame: parked.frame });
        remove(lot, parked);
      }
      if (lot.size === 0) this.lots.delete(peer);
    }
    return taken;
  }
}

function remove(lot: Set<Parked>, parked: Parked): void {
  lot.delete(parked);
  parked.holding.release();
}
