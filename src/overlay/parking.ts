import type { Peer } from '../runtime/index.js';
import { LIMITS } from './limits.js';

/** What a parked frame waits for. */
export interface Awaited {
  readonly epoch: number;
  /** Undefined if the epoch itself is not installed. */
  readonly view?: number;
}

interface Lot {
  frames: { readonly awaited: Awaited; readonly frame: Uint8Array }[];
  bytes: number;
}

/** Holds frames that came before their view or epoch. When it is full, whoever holds the most loses a frame. */
export class Parking {
  private readonly lots = new Map<Peer, Lot>();
  private bytes = 0;

  park(peer: Peer, awaited: Awaited, frame: Uint8Array): void {
    const lot = this.lots.get(peer) ?? { frames: [], bytes: 0 };
    this.lots.set(peer, lot);
    // A copy, so that a small frame does not keep a large read buffer alive.
    lot.frames.push({ awaited, frame: Buffer.from(frame) });
    this.account(lot, frame.length);
    if (lot.frames.length > LIMITS.parkedFrames) this.dropOldest(lot);
    while (this.bytes > LIMITS.parkedBytes) {
      this.dropOldest(
        [...this.lots.values()].reduce((most, other) => (other.bytes > most.bytes ? other : most)),
      );
    }
  }

  /** Removes and returns the frames whose wait is over, each peer's in order. */
  take(isOver: (awaited: Awaited) => boolean): { peer: Peer; frame: Uint8Array }[] {
    const taken: { peer: Peer; frame: Uint8Array }[] = [];
    for (const [peer, lot] of this.lots) {
      lot.frames = lot.frames.filter(({ awaited, frame }) => {
        if (!isOver(awaited)) return true;
        taken.push({ peer, frame });
        this.account(lot, -frame.length);
        return false;
      });
      if (lot.frames.length === 0) this.lots.delete(peer);
    }
    return taken;
  }

  private dropOldest(lot: Lot): void {
    this.account(lot, -(lot.frames.shift()?.frame.length ?? 0));
  }

  private account(lot: Lot, bytes: number): void {
    lot.bytes += bytes;
    this.bytes += bytes;
  }
}
