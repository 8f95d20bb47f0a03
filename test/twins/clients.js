import { findLostOrRepeated } from '../../dist/simulator/index.js';

/** Enough for a block to be cut into stripes among seven members. */
const STRIPED_BYTES = 2200;

/** Submits transactions, and reads the correct members' logs as a client would: events, and `read` after a restart. */
export class Clients {
  /** Accepted by a correct member. */
  accepted = [];
  #unsure = new Set();
  #missing = new Set();
  #committed = new Set();
  #lastHeight = 0;
  #logs;

  constructor(cluster, correct, shape, onBlock) {
    Object.assign(this, { cluster, correct, padding: shape === 'striped' ? STRIPED_BYTES : 0 });
    this.#logs = new Map(correct.map((id) => [id, { blocks: [], length: 0 }]));
    const take = (id, block) => {
      this.#take(this.#logs.get(id), block);
      onBlock(id, block);
    };
    cluster.on('commit', ({ id, event }) => this.#logs.has(id) && take(id, event));
    cluster.on('start', async ({ machine: { id }, hotstuff }) => {
      const from = this.#logs.get(id)?.length + 1;
      if (from <= cluster.height(id))
        for (const block of await hotstuff.read(from, cluster.height(id) - from + 1)) take(id, block);
    });
  }

  get hasWork() {
    return this.#missing.size > 0;
  }

  /** With `isOwed`, the machine will stay up, so that the transaction is due from now on. */
  submit(id, isOwed = false) {
    const text = `${this.#unsure.size + this.accepted.length}@${id}`;
    const owe = () => {
      if (!this.#unsure.delete(text)) return;
      this.accepted.push(text);
      if (!this.#committed.has(text)) this.#missing.add(text);
    };
    try {
      const { accepted } = this.cluster.submit(id, text.padEnd(this.padding));
      this.#unsure.add(text);
      if (isOwed) owe();
      else if (this.#logs.has(id)) void accepted.then(owe);
    } catch (error) {
      // It is not in the committee now.
      if (isOwed || error.code !== 'precondition') throw error;
    }
  }

  /** Whether these members' logs reach the last transaction. */
  areServed(ids) {
    return !this.hasWork && ids.every((id) => this.#logs.get(id).length >= this.#lastHeight);
  }

  faults(ids) {
    const logs = ids.map((id) => this.#logs.get(id).blocks.flat());
    return [...new Set(logs.flatMap((log) => findLostOrRepeated(log, this.accepted, this.#unsure)))];
  }

  #take(log, { height, batches }) {
    const texts = batches.flatMap((batch) =>
      batch.transactions().map((bytes) => `${Buffer.from(bytes)}`.trim()),
    );
    (log.blocks[height] ??= []).push(...texts);
    while (log.blocks[log.length + 1]) log.length++;
    for (const text of texts) {
      this.#committed.add(text);
      this.#missing.delete(text);
      this.#lastHeight = Math.max(this.#lastHeight, height);
    }
  }
}
