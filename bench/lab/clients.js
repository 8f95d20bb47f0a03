// Load from one client at each member, and a record of what each was promised.
import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 10_000;
const NAME_BYTES = 24;

/** A transaction is its name, padded. */
export const nameOf = (transaction) => Buffer.from(transaction).toString('latin1', 0, NAME_BYTES).trimEnd();

export class Clients {
  /** By name: the receipt, or undefined where only acceptance was asked for. Either is a promise. */
  acknowledged = new Map();
  /** Submitted without an answer, so the log may hold them or not. */
  unsure = new Set();
  /** When the latest call that has received its receipts began. */
  latestCommittedCallMs = -Infinity;
  running = true;

  /** Each client submits `batch` transactions, waits for the answer, and then for `pauseMs`. */
  constructor(nodes, { members = nodes.members, batch, transactionBytes, pauseMs }) {
    Object.assign(this, { nodes, batch, transactionBytes, pauseMs });
    this.loops = members.map((member) => this.loop(member, members.length));
  }

  async stop() {
    this.running = false;
    await Promise.all(this.loops);
  }

  get isActive() {
    return this.running && !this.nodes.closed;
  }

  async loop(member, clients) {
    await sleep((this.pauseMs * member) / clients);
    for (let call = 0; this.isActive; call++) {
      const names = Array.from({ length: this.batch }, (_, at) => `${member}.${call}.${at}`);
      for (const name of names) this.unsure.add(name);
      // The three ways to call: once, again under a key until answered, and for acceptance alone.
      const options = [{}, { key: `call-${call}` }, { acceptOnly: true }][call % 3];
      while (!(await this.submit(member, names, options)) && options.key && this.isActive) await sleep(200);
      await sleep(this.pauseMs);
    }
  }

  async submit(member, names, options) {
    const transactions = names.map((name) =>
      Buffer.from(name.padEnd(Math.max(NAME_BYTES, this.transactionBytes))),
    );
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const startMs = performance.now();
    const receipts = await this.nodes.clients[member].log
      .submit(transactions, { ...options, signal })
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
