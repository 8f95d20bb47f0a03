// Load from one client at each member, and a record of what each was promised.
import { setTimeout as sleep } from 'node:timers/promises';
import type { LogApi, Receipt, SubmitOptions } from '../../src/node/api/types.js';
import { present } from '../../src/runtime/index.js';

/** Each client submits `batch` transactions, waits for the answer, and then for `pauseMs`. */
export interface Load {
  /** All by default. */
  readonly members?: readonly number[];
  readonly batch: number;
  readonly transactionBytes: number;
  readonly pauseMs: number;
}

interface Committee {
  readonly members: readonly number[];
  readonly clients: readonly { readonly log: LogApi }[];
  readonly closed: boolean;
}

const PATIENCE_MS = 10_000;
const NAME_BYTES = 24;

/** A transaction is its name, padded. */
export const nameOf = (transaction: Uint8Array): string =>
  Buffer.from(transaction).toString('latin1', 0, NAME_BYTES).trimEnd();

export class Clients {
  /** By name: the receipt, or undefined where only acceptance was asked for. Either is a promise. */
  readonly acknowledged = new Map<string, Receipt | undefined>();
  /** Submitted without an answer, so the log may hold them or not. */
  readonly unsure = new Set<string>();
  /** When the latest call that has received its receipts began. */
  latestCommittedCallMs = -Infinity;
  private running = true;
  private readonly loops: Promise<void>[];

  constructor(
    private readonly nodes: Committee,
    private readonly load: Load,
  ) {
    const { members = nodes.members } = load;
    this.loops = members.map((member) => this.loop(member, members.length));
  }

  async stop(): Promise<void> {
    this.running = false;
    await Promise.all(this.loops);
  }

  private get isActive(): boolean {
    return this.running && !this.nodes.closed;
  }

  private async loop(member: number, clients: number): Promise<void> {
    const { batch, pauseMs } = this.load;
    await sleep((pauseMs * member) / clients);
    for (let call = 0; this.isActive; call++) {
      const names = Array.from({ length: batch }, (_, at) => `${member}.${call}.${at}`);
      for (const name of names) this.unsure.add(name);
      // The three ways to call: once, again under a key until answered, and for acceptance alone.
      const options = present<SubmitOptions>([{}, { key: `call-${call}` }, { acceptOnly: true }][call % 3]);
      while (!(await this.submit(member, names, options)) && options.key && this.isActive) await sleep(200);
      await sleep(pauseMs);
    }
  }

  private async submit(member: number, names: readonly string[], options: SubmitOptions): Promise<boolean> {
    const transactions = names.map((name) =>
      Buffer.from(name.padEnd(Math.max(NAME_BYTES, this.load.transactionBytes))),
    );
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const startMs = performance.now();
    const receipts = await present(this.nodes.clients[member])
      .log.submit(transactions, { ...options, signal })
      .catch(() => {});
    if (!receipts) return false;
    names.forEach((name, at) => {
      this.unsure.delete(name);
      this.acknowledged.set(name, receipts[at]);
    });
    if (!options.acceptOnly) this.latestCommittedCallMs = Math.max(this.latestCommittedCallMs, startMs);
    return true;
  }
}
