import { setTimeout as sleep } from 'node:timers/promises';
import type { LogApi } from '../../node/api/types.js';
import { TawaError } from '../../runtime/index.js';

const CALLS_IN_FLIGHT = 8;
const TRANSACTIONS_PER_CALL = 100;

/** Keeps submitting distinct transactions, and counts those that are committed. */
export class Load {
  committed = 0;
  /** From submitting to the receipt. */
  readonly latenciesMs: number[] = [];
  /** Resolves after `stop`, once every call has been answered. */
  readonly finished: Promise<unknown>;
  private submitted = 0;
  /** The highest number that a committed transaction bears. */
  private latestCommitted = 0;
  private stopped = false;

  constructor(logs: readonly LogApi[]) {
    const callers = Array.from(
      { length: CALLS_IN_FLIGHT },
      (_caller, at) => logs[at % logs.length] as LogApi,
    );
    this.finished = Promise.all(callers.map((log) => this.run(log)));
  }

  /** Resolves once a call that is made from now on has been committed. */
  async nextCommit(): Promise<void> {
    for (const before = this.submitted; this.latestCommitted <= before;) await sleep(10);
  }

  stop(): void {
    this.stopped = true;
  }

  private async run(log: LogApi): Promise<void> {
    while (!this.stopped) {
      const batch = Array.from({ length: TRANSACTIONS_PER_CALL }, () =>
        Buffer.from(`transaction ${++this.submitted}`),
      );
      const [startMs, last] = [performance.now(), this.submitted];
      try {
        await log.submit(batch);
        this.committed += batch.length;
        this.latestCommitted = Math.max(this.latestCommitted, last);
        this.latenciesMs.push(performance.now() - startMs);
      } catch (error) {
        if (!(error instanceof TawaError && error.code === 'exhausted')) throw error;
        await sleep(50);
      }
    }
  }
}
