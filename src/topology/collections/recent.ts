/** Remembers the results for the keys that were asked for last. */
export class Recent<Key, Value> {
  private readonly entries: { readonly key: Key; readonly value: Value }[] = [];

  constructor(
    private readonly capacity: number,
    private readonly isSame: (left: Key, right: Key) => boolean,
    private readonly compute: (key: Key) => Value,
  ) {}

  get(key: Key): Value {
    const at = this.entries.findIndex((entry) => this.isSame(entry.key, key));
    const entry = this.entries[at] ?? { key, value: this.compute(key) };
    if (at > 0) this.entries.splice(at, 1);
    if (at !== 0 && this.entries.unshift(entry) > this.capacity) this.entries.pop();
    return entry.value;
  }
}
