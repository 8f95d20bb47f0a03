import { Worker } from 'node:worker_threads';
import { TawaError } from '../../runtime/index.js';
import type { Planner } from '../../topology/index.js';

/** A thread can run only compiled code, so the path leads to dist/ from src/ as well. */
const THREAD = new URL('../../../dist/node/planner/thread.js', import.meta.url);

export class ThreadPlanner {
  private readonly threads = new Set<Worker>();

  readonly plan: Planner = (config) =>
    new Promise((resolve, reject) => {
      const thread = new Worker(THREAD, { workerData: config, execArgv: [] });
      this.threads.add(thread);
      thread.on('message', resolve).on('error', reject);
      thread.on('exit', () => {
        this.threads.delete(thread);
        reject(new TawaError('unavailable', 'the node stopped before the epoch was planned'));
      });
    });

  async stop(): Promise<void> {
    await Promise.all([...this.threads].map((thread) => thread.terminate()));
  }
}
