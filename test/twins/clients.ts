import type { CommittedBlock } from '../../src/hotstuff/index.js';
import { present, TawaError } from '../../src/runtime/index.js';
import { findLostOrRepeated, type HotStuffCluster } from '../../src/simulator/index.js';
import type { Scenario } from './scenario.js';

interface Log {
  /** Each height's transactions. */
  readonly blocks: string[][];
  /** The height up to which it has no gap. */
  length: number;
}

/** Enough for a block to be cut into stripes among seven members. */
const STRIPED_BYTES = 2200;

/** Submits transactions, and reads the correct members' logs as a client would: events, and `read` after a restart. */
export class Clients {
  /** Accepted by a correct member. */
  readonly accepted: string[] = [];
  readonly #unsure = new Set<string>();
  readonly #missing = new Set<string>();
  readonly #committed = new Set<string>();
  #lastHeight = 0;
  readonly #logs: Map<number, Log>;
  readonly #padding: number;

  constructor(
    private readonly cluster: HotStuffCluster,
    correct: readonly number[],
    shape: Scenario['shape'],
    onBlock: (id: number, block: CommittedBlock) => void,
  ) {
    this.#padding = shape === 'striped' ? STRIPED_BYTES : 0;
    this.#logs = new Map(correct.map((id) => [id, { blocks: [], length: 0 }]));
    const take = (id: number, block: CommittedBlock): void => {
      this.#take(this.#logOf(id), block);
      onBlock(id, block);
    };
    cluster.on('commit', ({ id, event }) => this.#logs.has(id) && take(id, event));
    cluster.on('start', async ({ machine: { id }, hotstuff }) => {
      if (!this.#logs.has(id)) return;
      const from = this.#logOf(id).length + 1;
      if (from <= cluster.height(id))
        for (const block of await hotstuff.read(from, cluster.height(id) - from + 1)) take(id, block);
    });
  }

  get hasWork(): boolean {
    return this.#missing.size > 0;
  }

  /** With `isOwed`, the machine will stay up, so that the transaction is due from now on. */
  submit(id: number, isOwed = false): void {
    const text = `${this.#unsure.size + this.accepted.length}@${id}`;
    const owe = (): void => {
      if (!this.#unsure.delete(text)) return;
      this.accepted.push(text);
      if (!this.#committed.has(text)) this.#missing.add(text);
    };
    try {
      const { accepted } = this.cluster.submit(id, text.padEnd(this.#padding));
      this.#unsure.add(text);
      if (isOwed) owe();
      else if (this.#logs.has(id)) void accepted.then(owe);
    } catch (error) {
      // It is not in the committee now.
      if (isOwed || !(error instanceof TawaError && error.code === 'precondition')) throw error;
    }
  }

  /** Whether these members' logs reach the last transaction. */
  areServed(ids: readonly number[]): boolean {
    return !this.hasWork && ids.every((id) => this.#logOf(id).length >= this.#lastHeight);
  }

  faults(ids: readonly number[]): string[] {
    const logs = ids.map((id) => this.#logOf(id).blocks.flat());
    return [...new Set(logs.flatMap((log) => findLostOrRepeated(log, this.accepted, this.#unsure)))];
  }

  #logOf(id: number): Log {
    return present(this.#logs.get(id), "a correct member's log");
  }

  #take(log: Log, { height, batches }: CommittedBlock): void {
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
