/** A binary heap of things to do, by time and then by the order in which they were added. */
export class EventQueue<Item> {
  private readonly items: Item[] = [];
  /** The time and the serial number of each item, side by side: sifting then touches no object. */
  private keys = new Float64Array(128);
  private serial = 0;

  /** Infinity if there is nothing to do. */
  get nextMs(): number {
    return this.items.length > 0 ? (this.keys[0] as number) : Infinity;
  }

  add(atMs: number, item: Item): void {
    let slot = this.items.length;
    this.items.push(item);
    if (slot * 2 === this.keys.length) {
      const grown = new Float64Array(slot * 4);
      grown.set(this.keys);
      this.keys = grown;
    }
    while (slot > 0 && (this.keys[((slot - 1) >> 1) * 2] as number) > atMs) {
      this.move((slot - 1) >> 1, slot);
      slot = (slot - 1) >> 1;
    }
    this.items[slot] = item;
    this.keys[slot * 2] = atMs;
    this.keys[slot * 2 + 1] = this.serial++;
  }

  /** The queue is not empty. */
  take(): Item {
    const first = this.items[0] as Item;
    const last = this.items.length - 1;
    let slot = 0;
    for (let child = 1; child < last; child = slot * 2 + 1) {
      if (child + 1 < last && this.precedes(child + 1, child)) child++;
      if (this.precedes(last, child)) break;
      this.move(child, slot);
      slot = child;
    }
    this.move(last, slot);
    this.items.pop();
    return first;
  }

  private precedes(left: number, right: number): boolean {
    const { keys } = this;
    const gapMs = (keys[left * 2] as number) - (keys[right * 2] as number);
    return gapMs < 0 || (gapMs === 0 && (keys[left * 2 + 1] as number) < (keys[right * 2 + 1] as number));
  }

  private move(from: number, to: number): void {
    this.items[to] = this.items[from] as Item;
    this.keys[to * 2] = this.keys[from * 2] as number;
    this.keys[to * 2 + 1] = this.keys[from * 2 + 1] as number;
  }
}
