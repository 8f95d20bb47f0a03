export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function greatest(values: Iterable<number>): number {
  let most = 0;
  for (const value of values) most = Math.max(most, value);
  return most;
}

/** A stable sort by a key that is computed once for each item. */
export function sortedBy<T>(items: readonly T[], keyOf: (item: T) => number): T[] {
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((left, right) => (left.key < right.key ? -1 : left.key > right.key ? 1 : 0))
    .map(({ item }) => item);
}

/** The first of the items with the least key. */
export function leastBy<T>(items: Iterable<T>, keyOf: (item: T) => number): T | undefined {
  let best: { item: T; key: number } | undefined;
  for (const item of items) {
    const key = keyOf(item);
    if (!best || key < best.key) best = { item, key };
  }
  return best?.item;
}

/** The first of each list, then the second of each, and so on. */
export function interleaved<T>(lists: readonly (readonly T[])[]): T[] {
  const result: T[] = [];
  for (let at = 0, open = lists; open.length > 0; at++) {
    open = open.filter((list) => at < list.length);
    for (const list of open) result.push(list[at] as T);
  }
  return result;
}

/** Groups in the order in which their keys first appear. */
export function groupedBy<T>(items: Iterable<T>, keyOf: (item: T) => number): Map<number, T[]> {
  const groups = new Map<number, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The least whole number from `low` to `high` that passes a test which all greater ones pass too; else `high`. */
export function leastPassing(low: number, high: number, passes: (value: number) => boolean): number {
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return high;
}
