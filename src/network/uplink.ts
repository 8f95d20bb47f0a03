import { type Clock, type Lane, LANES, type Timer } from '../runtime/index.js';

interface Parcel {
  /** How long it still needs the link. */
  remainingMs: number;
  readonly delayMs: number;
  readonly arrive: () => void;
}

/**
 * Imitates a member's uplink: one frame at a time at a fixed rate, then a delay. A frame interrupts those of
 * later lanes. Times are computed, not measured, so a late timer delays a frame but costs the link no capacity.
 * The caller bounds what it sends.
 */
export class Uplink {
  private readonly waiting: Record<Lane, Parcel[]> = { control: [], payload: [], bulk: [] };
  /** Frames that have left, by time of arrival. */
  private readonly flying: { readonly dueMs: number; readonly arrive: () => void }[] = [];
  /** The link has been played up to this moment. */
  private playedMs = 0;
  private readonly freeAtMs = { payload: 0, bulk: 0 };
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
    const { freeAtMs } = this;
    freeAtMs.bulk = Math.max(freeAtMs.bulk, this.playedMs) + remainingMs;
    if (lane !== 'bulk') freeAtMs.payload = Math.max(freeAtMs.payload, this.playedMs) + remainingMs;
    this.leastDelayMs = Math.min(this.leastDelayMs, delayMs);
    this.setAlarm();
  }

  busyMs(lane: Exclude<Lane, 'control'>): number {
    return Math.max(0, this.freeAtMs[lane] - this.clock.nowMs());
  }

  stop(): void {
    this.alarm?.timer.cancel();
    this.alarm = undefined;
    for (const lane of LANES) this.waiting[lane].length = 0;
    this.flying.length = 0;
  }

  private play(): void {
    const nowMs = this.clock.nowMs();
    for (const lane of LANES) {
      const queue = this.waiting[lane];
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
    const next = this.waiting.control[0] ?? this.waiting.payload[0] ?? this.waiting.bulk[0];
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
