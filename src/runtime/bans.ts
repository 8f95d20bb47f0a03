import type { Clock } from './interfaces.js';

/** Peers that are ignored for a while. The caller bounds the keys. */
export class Bans<Key> {
  private readonly untilMs = new Map<Key, number>();

  constructor(
    private readonly clock: Clock,
    private readonly forMs: number,
  ) {}

  /** Returns false if the peer is banned already. That ban is not prolonged. */
  add(key: Key): boolean {
    if (this.has(key)) return false;
    this.untilMs.set(key, this.clock.nowMs() + this.forMs);
    return true;
  }

  has(key: Key): boolean {
    return (this.untilMs.get(key) ?? -Infinity) > this.clock.nowMs();
  }
}
