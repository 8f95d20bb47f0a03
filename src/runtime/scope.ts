import type { Clock, Lifetime, Logger, Random, Runtime, Timer } from './interfaces.js';

/** The timers and the background work of something that ends, such as an epoch. None of them outlives it. */
export class Scope implements Clock, Lifetime {
  readonly random: Random;
  readonly logger: Logger;
  stopped = false;
  private readonly timers = new Set<Timer>();

  constructor(
    private readonly runtime: Runtime,
    private readonly longestWaitMs = Infinity,
  ) {
    this.random = runtime.random;
    this.logger = runtime.logger;
  }

  nowMs(): number {
    return this.runtime.clock.nowMs();
  }

  after(delayMs: number, action: () => void): Timer {
    if (this.stopped) return { cancel: () => undefined };
    const timer = this.runtime.clock.after(Math.min(Math.max(0, delayMs), this.longestWaitMs), () => {
      this.timers.delete(timer);
      action();
    });
    this.timers.add(timer);
    return { cancel: () => this.timers.delete(timer) && timer.cancel() };
  }

  /** Never resolves if the scope stops first. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  spawn(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.stopped || this.runtime.fail(error));
  }

  stop(): void {
    this.stopped = true;
    for (const timer of this.timers) timer.cancel();
  }
}
