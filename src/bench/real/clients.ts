import { rm } from 'node:fs/promises';
import { type Client, connect } from '../../node/client.js';
import { present } from '../../runtime/index.js';
import { type Call, LoadGenerator, type Workload } from '../../simulator/measuring/index.js';
import { sharedNowMs } from './usage.js';

/** Calls that fall due within this time share a wake-up. They count as late by that much, at most. */
const TICK_MS = 4;

/**
 * One client of the package for each member, all in this process, so that no member is charged for them. A Unix socket
 * reaches a member in any network namespace, and takes nothing of its link.
 */
export class Clients {
  private readonly clients = new Map<number, Client>();
  private sockets: readonly string[] = [];
  private generator: LoadGenerator | undefined;

  get calls(): readonly Call[] {
    return this.generator?.calls ?? [];
  }

  async connect(sockets: ReadonlyMap<number, string>): Promise<void> {
    this.sockets = [...sockets.values()];
    for (const [member, address] of sockets) this.clients.set(member, await connect({ address }));
    // A call without transactions opens the connection, and fails the run if a member's API does not answer.
    await Promise.all([...this.clients.values()].map(({ log }) => log.submit([])));
  }

  start(workload: Workload, seed: number, leader: () => number): void {
    const target = {
      nowMs: sharedNowMs,
      at: (atMs: number, action: () => void) =>
        void setTimeout(action, Math.max(TICK_MS, Math.ceil(atMs - sharedNowMs()))).unref(),
      leader,
      submit: (member: number, transactions: readonly Uint8Array[]) =>
        present(this.clients.get(member), 'a live member').log.submit(transactions),
    };
    this.generator = new LoadGenerator(workload, target, seed);
  }

  async close(): Promise<void> {
    this.generator?.stop();
    for (const client of this.clients.values()) client.close();
    // One whose path was too long lies outside the run's folder.
    await Promise.all(this.sockets.map((path) => rm(path, { force: true })));
  }
}
