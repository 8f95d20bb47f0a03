import type { OverlayEvent } from '../../src/node/api/types.js';
import type { Change, KeyRange, Storage } from '../../src/runtime/index.js';

/** A storage whose writes a test can hold up. */
export class MemoryStorage implements Storage {
  readonly contents = new Map<string, Uint8Array>();
  private gate = Promise.resolve();

  hold() {
    let release!: () => void;
    this.gate = new Promise((resolve) => (release = resolve));
    return release;
  }

  async get(key: string) {
    return this.contents.get(key);
  }

  async scan({ from, to, limit }: KeyRange) {
    const keys = [...this.contents.keys()].filter((key) => key >= from && key < to).sort();
    return keys.slice(0, limit).map((key) => ({ key, value: this.contents.get(key)! }));
  }

  async write(changes: readonly Change[]) {
    await this.gate;
    for (const { key, value } of changes) {
      if (value) this.contents.set(key, value);
      else this.contents.delete(key);
    }
  }
}

export async function take<Item>(count: number, items: AsyncIterable<Item>) {
  const taken: Item[] = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

export async function firstOf<Kind extends OverlayEvent['kind']>(
  kind: Kind,
  events: AsyncIterable<OverlayEvent>,
) {
  for await (const event of events) if (event.kind === kind) return event as OverlayEvent & { kind: Kind };
  throw new Error(`The stream ended without a ${kind}`);
}
