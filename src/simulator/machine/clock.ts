import type { Clock, Timer } from '../../runtime/index.js';
import type { Occurrence, Time } from '../time/index.js';
import type { Cpu, Task } from './cpu.js';

class Alarm implements Timer, Occurrence, Task {
  constructor(
    private readonly cpu: Cpu,
    private action: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.action = undefined;
  }

  occur(): boolean {
    return this.action !== undefined && this.cpu.runOrQueue(this);
  }

  run(): void {
    this.action?.();
  }
}

/** A member's timers wait for its CPU, and die with it. */
export class VirtualClock implements Clock {
  constructor(
    private readonly time: Time,
    private readonly cpu: Cpu,
  ) {}

  nowMs(): number {
    return this.time.nowMs;
  }

  after(delayMs: number, action: () => void): Timer {
    const alarm = new Alarm(this.cpu, action);
    // A timer that is set again and again for no delay must not stop time.
    this.time.schedule(this.time.nowMs + Math.max(delayMs, 0.001), alarm);
    return alarm;
  }
}
