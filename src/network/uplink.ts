import type { Clock, Lane, Timer } from '../runtime/index.js';

interface Parcel {
  /** How long it still needs the link. */
  remainingMs: number;
  readonly delayMs: number;
  readonly arrive: () => void;
}

/**
 * Imitates a member's uplink: one frame at a time at a fixed rate, then a delay. Control frames interrupt a
 * payload. Times are computed, not measured, so a late timer delays a frame but costs the link no capacity.
 * The caller bounds what it sends.
 */
export class Uplink {
  private readonly waiting: Record<Lane, Parcel[]> = { control: [], payload: [] };
  /** Frames that have left, by time of arrival. */
  private readonly flying: { readonly dueMs: number; readonly arrive: () => void }[] = [];
  /** The link has been played up to this moment. */
  private playedMs = 0;
  private freeAtMs = 0;
  private leastDelayMs = Infinity;
  private alarm: { readonly atMs: number; readonly timer: Timer } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly bitsPerSecond: number,
  ) {}

  send(lane: Lane, bytes: number, delayMs: number, arrive: () => void): void {
    this.play();
    const remainingMs = (bytes * 8000) / this.bitsPerSecond;
    this.waiting[lane].push({ remainingMs, delayMs, arrive });
    this.freeAtMs = Math.max(this.freeAtMs, this.playedMs) + remainingMs;
    this.leastDelayMs = Math.min(this.leastDelayMs, delayMs);
    this.setAlarm();
  }

  busyMs(): number {
    return Math.max(0, this.freeAtMs - this.clock.nowMs());
  }

  stop(): void {
    this.alarm?.timer.cancel();
    this.alarm = undefined;
    this.waiting.control.length = this.waiting.payload.length = this.flying.length = 0;
  }

  private play(): void {
    const nowMs = this.clock.nowMs();
    for (const queue of [this.waiting.control, this.waiting.payload]) {
      for (let parcel = queue[0]; parcel; parcel = queue[0]) {
        if (this.playedMs + parcel.remainingMs > nowMs) {
          parcel.remainingMs -= nowMs - this.playedMs;
          this.playedMs = nowMs;
          return;
        }
        queue.shift();
        this.playedMs += parcel.remainingMs;
        const dueMs = this.playedMs + parcel.delayMs;
        const before = this.flying.findLastIndex((other) => other.dueMs <= dueMs);
        this.flying.splice(before + 1, 0, { dueMs, arrive: parcel.arrive });
      }
    }
    this.playedMs = nowMs;
  }

  /** Wakes only when something can arrive. */
  private setAlarm(): void {
    const next = this.waiting.control[0] ?? this.waiting.payload[0];
    const atMs = Math.min(
      this.flying[0]?.dueMs ?? Infinity,
      next ? this.playedMs + next.remainingMs + this.leastDelayMs : Infinity,
    );
    if (atMs >= (this.alarm?.atMs ?? Infinity)) return;
    this.alarm?.timer.cancel();
    this.alarm = { atMs, timer: this.clock.after(atMs - this.playedMs, () => this.wake()) };
  }

  private wake(): void {
    this.alarm = undefined;
    this.play();
    while ((this.flying[0]?.dueMs ?? Infinity) <= this.playedMs) this.flying.shift()?.arrive();
    this.setAlarm();
  }
}
