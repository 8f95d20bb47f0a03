import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { damaged } from './errors.js';
import { syncDirectory } from './files.js';
import { decodeAddress, encodeAddress, nameOf, readAt, type Segment, SegmentWriter } from './segment.js';
import {
  type Database,
  isAddress,
  kindOf,
  MAX_KINDS,
  type Operation,
  putText,
  seal,
  unseal,
} from './values.js';

/** A value in the annex costs its commit a second sync, which for smaller ones is more than LevelDB's copies. */
const LARGE_BYTES = 64 << 10;
const SEGMENT_BYTES = 16 << 20;
/** Any number of small values may lie between a segment's keys, and the next commit waits for the sweep. */
const KEYS_PER_SWEEP = 64;

const RECORDS = { gte: '~segment/', lt: '~segment0' };

/** The segments of one kind of key. */
interface Shelf {
  /** Oldest first. */
  readonly full: Segment[];
  writer?: SegmentWriter;
}

/**
 * Keeps large values in plain files, and their addresses in the database. LevelDB would write each three times, and
 * stall on the third. A value is synced before the commit that holds its address, so commits stay atomic.
 */
export class Annex {
  private readonly shelves = new Map<string, Shelf>();
  /** Those whose oldest segments may have fallen out of use. */
  private readonly unswept = new Set<Shelf>();
  /** The records of removed segments go with the next commit, since the ledger must see every change. */
  private readonly removals: Operation[] = [];

  private lastNumber = 0;

  private constructor(
    private readonly database: Database,
    readonly folder: string,
  ) {}

  /** Throws if a segment that is in use is missing or cut short. */
  static async open(database: Database, directory: string): Promise<Annex> {
    const folder = join(directory, 'annex');
    if (await mkdir(folder, { recursive: true })) await syncDirectory(directory);
    const annex = new Annex(database, folder);
    for await (const [key, sealed] of database.iterator(RECORDS)) {
      const text = unseal(key, sealed)?.toString();
      if (text === undefined) throw damaged(directory, `the record ${key.slice(1)} fails its checksum`);
      const segment: Segment = JSON.parse(text);
      const name = nameOf(segment.number);
      const file = await stat(join(folder, name)).catch(() => undefined);
      if ((file?.size ?? 0) < segment.bytes && (await annex.mayBeInUse(segment, Infinity)))
        throw damaged(directory, `its file annex/${name} is missing or cut short`);
      annex.shelfOf(segment.first)?.full.push(segment);
      annex.lastNumber = segment.number;
    }
    // These were begun for a commit that never came.
    for (const name of await readdir(folder))
      if (Number(name) > annex.lastNumber) await rm(join(folder, name));
    return annex;
  }

  /** Writes and syncs the large values of a commit, and returns what the database gets in their place. */
  async take(operations: readonly Operation[]): Promise<Operation[]> {
    const written = new Map<Shelf, SegmentWriter>();
    const rest = this.removals.splice(0);
    for (const operation of operations) {
      const { key } = operation;
      const isLarge = operation.type === 'put' && operation.value.length >= LARGE_BYTES;
      const shelf = isLarge ? this.shelfOf(key) : undefined;
      if (operation.type === 'del') this.noteDeleted(key);
      if (!isLarge || !shelf) {
        rest.push(operation);
        continue;
      }
      const writer = written.get(shelf) ?? (await this.writerOf(shelf, key));
      written.set(shelf, writer);
      const address = encodeAddress(await writer.append(key, operation.value));
      rest.push({ type: 'put', key, value: seal(key, address, 'address') });
    }
    for (const { file, segment } of written.values()) {
      await file.datasync();
      rest.push(putText(recordKeyOf(segment), JSON.stringify(segment)));
    }
    return rest;
  }

  /** The sealed value at an address, as far as the file has it. */
  read(address: Buffer): Promise<Buffer> {
    return readAt(this.folder, decodeAddress(address));
  }

  /**
   * Call it between commits. Removes each kind's oldest segments for as long as they are out of use.
   * @param readsDone Resolves once the reads under way, which may hold an old address, have ended.
   */
  async sweep(readsDone: () => Promise<unknown>): Promise<void> {
    for (const { full } of this.unswept) {
      for (
        let oldest = full[0];
        oldest && !(await this.mayBeInUse(oldest, KEYS_PER_SWEEP));
        oldest = full[0]
      ) {
        await readsDone();
        await rm(join(this.folder, nameOf(oldest.number)), { force: true });
        await syncDirectory(this.folder);
        this.removals.push({ type: 'del', key: recordKeyOf(oldest) });
        full.shift();
      }
    }
    this.unswept.clear();
  }

  async close(): Promise<void> {
    for (const { writer } of this.shelves.values()) await writer?.file.close();
  }

  /** Undefined if there are too many kinds. */
  private shelfOf(key: string): Shelf | undefined {
    const kind = kindOf(key);
    if (!this.shelves.has(kind) && this.shelves.size < MAX_KINDS) this.shelves.set(kind, { full: [] });
    return this.shelves.get(kind);
  }

  private noteDeleted(key: string): void {
    const shelf = this.shelves.get(kindOf(key));
    if (shelf) this.unswept.add(shelf);
  }

  private async writerOf(shelf: Shelf, key: string): Promise<SegmentWriter> {
    const { writer } = shelf;
    if (writer && writer.segment.bytes < SEGMENT_BYTES) return writer;
    shelf.writer = undefined;
    if (writer) shelf.full.push(writer.segment);
    await writer?.file.close();
    this.unswept.add(shelf);
    return (shelf.writer = await SegmentWriter.create(this.folder, ++this.lastNumber, key));
  }

  /**
   * Looks at up to `limit` keys of a full segment, from where the last look ended. A damaged record counts as a use,
   * so that damage deletes nothing.
   */
  private async mayBeInUse(segment: Segment, limit: number): Promise<boolean> {
    let keys = 0;
    for await (const [key, sealed] of this.database.iterator({ gte: segment.first, lte: segment.last })) {
      const value = unseal(key, sealed);
      segment.first = key;
      if (!value || ++keys === limit) return true;
      if (isAddress(sealed) && decodeAddress(value).segment === segment.number) return true;
    }
    return false;
  }
}

function recordKeyOf({ number }: Segment): string {
  return RECORDS.gte + nameOf(number);
}
