import type { Clock } from '../../runtime/index.js';

/** A sum in which the past counts for less and less. */
export class Fading {
  private sum = 0;
  private atMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly halfLifeMs: number,
  ) {}

  get value(): number {
    return this.sum * 0.5 ** ((this.clock.nowMs() - this.atMs) / this.halfLifeMs);
  }

  add(amount: number): void {
    this.sum = this.value + amount;
    this.atMs = this.clock.nowMs();
  }
}
