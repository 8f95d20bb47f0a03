import { bytesOf, type Database, kindOf, MAX_KINDS, type Operation } from './values.js';

/** Roughly the most deleted data that stays on disk. Each sweep also rewrites up to 30 MB of live tables. */
const SWEEP_EVERY_BYTES = 32 << 20;

/** Smaller records are not worth a sweep: the compactions that blocks cause take them along. */
const BULKY_BYTES = 4096;

/**
 * Gives the space of deleted keys back. LevelDB compacts a level only when it overflows, so by itself it can
 * leave a deleted block on disk until a gigabyte more has been written.
 */
export class Sweeper {
  private readonly deleted = new Map<string, { first: string; last: string }>();
  private readonly bulkyKinds = new Set<string>();
  private writtenBytes = 0;
  private sweep: Promise<void> | undefined;

  constructor(
    private readonly database: Database,
    private readonly fail: (error: unknown) => void,
  ) {}

  /** Takes note of a commit that is on disk. */
  observe(operations: readonly Operation[]): void {
    for (const operation of operations) {
      this.writtenBytes += bytesOf(operation);
      if (operation.type === 'del') this.widen(operation.key);
      else if (operation.value.length >= BULKY_BYTES && this.bulkyKinds.size < MAX_KINDS) {
        this.bulkyKinds.add(kindOf(operation.key));
      }
    }
    if (this.writtenBytes < SWEEP_EVERY_BYTES || this.deleted.size === 0 || this.sweep) return;
    this.writtenBytes = 0;
    this.sweep = this.compact()
      .catch(this.fail)
      .finally(() => (this.sweep = undefined));
  }

  async idle(): Promise<void> {
    await this.sweep;
  }

  /** One range for each kind of key, since the live blocks may lie between two kinds. */
  private widen(key: string): void {
    const kind = kindOf(key);
    const range = this.deleted.get(kind);
    if (!range) {
      if (this.bulkyKinds.has(kind)) this.deleted.set(kind, { first: key, last: key });
    } else if (key < range.first) range.first = key;
    else if (key > range.last) range.last = key;
  }

  private async compact(): Promise<void> {
    const ranges = [...this.deleted.values()];
    this.deleted.clear();
    for (const { first, last } of ranges) await this.database.compactRange(first, last);
  }
}
