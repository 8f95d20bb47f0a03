/** The node's own records in the store. Their keys begin with `node/`, and their values are JSON or bytes. */
import { type Change, type Storage, TawaError } from '../../runtime/index.js';

/** Sorts as the numbers do. */
export function sortable(...numbers: readonly number[]): string {
  return numbers.map((number) => number.toString(16).padStart(14, '0')).join('.');
}

export function jsonChange(key: string, value: unknown): Change {
  return { key, value: Buffer.from(JSON.stringify(value)) };
}

export function decodeJson<Value>(key: string, bytes: Uint8Array): Value {
  try {
    return JSON.parse(Buffer.from(bytes).toString()) as Value;
  } catch {
    throw new TawaError('storage', `the store is damaged: its record ${key} cannot be read`);
  }
}

export async function readJson<Value>(storage: Storage, key: string): Promise<Value | undefined> {
  const bytes = await storage.get(key);
  return bytes && decodeJson<Value>(key, bytes);
}

/** Every record whose key begins with `prefix`, in order. Whoever writes them bounds their number. */
export async function readAll(
  storage: Storage,
  prefix: string,
): Promise<{ key: string; value: Uint8Array }[]> {
  const records = [];
  for (let from = prefix; ;) {
    const page = await storage.scan({ from, to: `${prefix}~`, limit: 4096 });
    const last = page.at(-1);
    if (!last) return records;
    records.push(...page);
    from = `${last.key}!`;
  }
}
