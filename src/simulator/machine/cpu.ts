import { Fifo, type Occurrence, type Time } from '../time/index.js';

export interface Task {
  run(): void;
}

/** One core, for one life of a machine. It does one thing at a time, in the order of arrival. */
export class Cpu implements Occurrence {
  /** All the work that it was charged for. */
  usedMs = 0;
  state: 'running' | 'hung' | 'dead' = 'running';
  private busyUntilMs = 0;
  private waiting: Fifo<Task> | undefined;
  /** The work in progress, whose result is due when the core is free. */
  private finishing: Task | undefined;
  private scheduled = false;

  constructor(private readonly time: Time) {}

  /** When the work charged so far is done: the earliest that its effects can leave the machine. */
  get freeAtMs(): number {
    return Math.max(this.busyUntilMs, this.time.nowMs);
  }

  charge(costMs: number): void {
    this.busyUntilMs = this.freeAtMs + costMs;
    this.usedMs += costMs;
  }

  /** For an occurrence: runs the task at once if the core is idle, and returns whether it did. */
  runOrQueue(task: Task): boolean {
    if (this.state === 'running' && !this.scheduled && this.busyUntilMs <= this.time.nowMs) {
      task.run();
      return true;
    }
    this.queue(task);
    return false;
  }

  /** Resolves with `result` once the core has had `costMs` for it; never, if the machine dies first. */
  work<Result>(costMs: number, result: Result): Promise<Result> {
    return new Promise((resolve) => {
      this.queue({
        run: () => {
          this.charge(costMs);
          this.finishing = { run: () => resolve(result) };
        },
      });
    });
  }

  setState(state: Cpu['state']): void {
    if (this.state === 'dead') return;
    this.state = state;
    if (state === 'dead') this.waiting = this.finishing = undefined;
    this.wake();
  }

  occur(): boolean {
    const due = this.state === 'running' && this.busyUntilMs <= this.time.nowMs;
    if (due) {
      const task = this.finishing ?? this.waiting?.shift();
      this.finishing = undefined;
      task?.run();
    }
    this.scheduled = false;
    this.wake();
    return due;
  }

  private queue(task: Task): void {
    if (this.state === 'dead') return;
    (this.waiting ??= new Fifo()).push(task);
    this.wake();
  }

  private wake(): void {
    if (this.waiting?.length === 0) this.waiting = undefined;
    if (this.scheduled || this.state !== 'running' || !(this.finishing ?? this.waiting)) return;
    this.scheduled = true;
    this.time.schedule(this.busyUntilMs, this);
  }
}
