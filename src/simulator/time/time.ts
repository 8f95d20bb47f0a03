import { EventQueue } from './event-queue.js';

export interface Occurrence {
  /** Returns whether it ran a member's code, whose promises must settle before time moves on. */
  occur(): boolean;
}

/** How often the real event loop gets a turn, for signals and progress output. */
const STEPS_PER_TURN = 20_000;
const SETTLED = Promise.resolve();

/** Virtual time. It stands still except in `run`. */
export class Time {
  nowMs = 0;
  private readonly queue = new EventQueue<Occurrence>();
  private failure: { error: unknown } | undefined;
  private running = false;

  schedule(atMs: number, occurrence: Occurrence): void {
    if (Number.isNaN(atMs)) throw new Error('A time is not a number');
    if (atMs < Infinity) this.queue.add(Math.max(atMs, this.nowMs), occurrence);
  }

  /** Acts from outside any member, at no cost. */
  at(atMs: number, action: () => void): void {
    this.schedule(atMs, { occur: () => (action(), true) });
  }

  /** Makes the current `run`, or else the next, reject. */
  abort(error: unknown): void {
    this.failure ??= { error };
  }

  /** Runs until `done`, which is asked after each step of any member, or to `limitMs`. True if done. */
  async run(limitMs: number, done?: () => boolean): Promise<boolean> {
    if (this.running) throw new Error('The simulation is already running');
    this.running = true;
    try {
      return await new Promise<boolean>((resolve, reject) => {
        let steps = 0;
        // A tick that is queued from a microtask runs only once no microtask is left.
        const afterMicrotasks = (): void => {
          if (++steps % STEPS_PER_TURN === 0) setImmediate(step);
          else process.nextTick(step);
        };
        const step = (): void => {
          try {
            if (this.failure) throw this.failure.error;
            if (done?.()) resolve(true);
            else if (this.advance(limitMs)) void SETTLED.then(afterMicrotasks);
            else resolve(false);
          } catch (error) {
            reject(error);
          }
        };
        void SETTLED.then(afterMicrotasks);
      });
    } finally {
      this.running = false;
    }
  }

  /** Moves on until some member's code has run; false if the limit came first. */
  private advance(limitMs: number): boolean {
    for (let atMs = this.queue.nextMs; atMs <= limitMs && atMs < Infinity; atMs = this.queue.nextMs) {
      this.nowMs = atMs;
      if (this.queue.take().occur()) return true;
    }
    if (limitMs < Infinity) this.nowMs = Math.max(this.nowMs, limitMs);
    return false;
  }
}
