import type { Clock } from './interfaces.js';

/**
 * Peers that are ignored for a while, for what no correct member ever sends. Silence never leads here. The overlay and
 * its host each keep their own, so a member whose host misbehaves still relays and votes. The caller bounds the keys.
 */
export class Bans<Key> {
  private readonly untilMs = new Map<Key, number>();

  constructor(
    private readonly clock: Clock,
    private readonly self: Key,
    private readonly forMs: number,
  ) {}

  /** Returns false for this member itself, and for a peer that is banned already. That ban is not prolonged. */
  add(key: Key): boolean {
    if (key === this.self || this.has(key)) return false;
    this.untilMs.set(key, this.clock.nowMs() + this.forMs);
    return true;
  }

  has(key: Key): boolean {
    return (this.untilMs.get(key) ?? -Infinity) > this.clock.nowMs();
  }
}
