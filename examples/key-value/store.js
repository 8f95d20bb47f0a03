import { randomUUID } from 'node:crypto';

const TIMEOUT_MS = 30_000;

/**
 * A key-value store whose replicas apply one log of commands, and so agree. Reads go through the log too, which
 * makes them linearizable. A replica keeps its map in memory, and rebuilds it from the log when it starts.
 */
export class Store {
  #entries = new Map();
  #writes = 0;
  /** The callers that wait for an outcome, by the text of their command. */
  #waiting = new Map();

  constructor(log) {
    this.log = log;
  }

  /** Applies commands as they commit. It must run for the calls below to return. */
  async follow(signal) {
    for await (const block of this.log.commits({ fromHeight: 1, follow: true, signal })) {
      for (const transaction of block.transactions) {
        const text = Buffer.from(transaction).toString();
        const outcome = this.#apply(parse(text));
        this.#waiting.get(text)?.(outcome);
      }
    }
  }

  /** Resolves to `{ value, version }`, or to undefined. */
  get(key) {
    return this.#order({ action: 'get', key });
  }

  /** With `ifVersion`, only if that is the key's version, or 0 for an absent key. Resolves to whether it wrote. */
  set(key, value, ifVersion) {
    return this.#order({ action: 'set', key, value, ifVersion });
  }

  delete(key, ifVersion) {
    return this.#order({ action: 'delete', key, ifVersion });
  }

  async #order(command) {
    const text = JSON.stringify({ ...command, id: randomUUID() });
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const applied = new Promise((resolve, reject) => {
      this.#waiting.set(text, resolve);
      signal.addEventListener('abort', () => reject(signal.reason));
    });
    try {
      const [outcome] = await Promise.all([applied, this.log.submit([Buffer.from(text)], { signal })]);
      return outcome;
    } finally {
      this.#waiting.delete(text);
    }
  }

  /** Anyone may put any bytes in the log. Every replica must treat them alike, and none may fail over them. */
  #apply({ action, key, value, ifVersion }) {
    if (typeof key !== 'string') return undefined;
    const entry = this.#entries.get(key);
    if (action === 'get') return entry;
    if (ifVersion !== undefined && ifVersion !== (entry?.version ?? 0)) return false;
    if (action === 'delete') return this.#entries.delete(key);
    if (action !== 'set' || typeof value !== 'string') return false;
    this.#entries.set(key, { value, version: ++this.#writes });
    return true;
  }
}

function parse(text) {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
