import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { damaged } from './errors.js';
import { sizeOfFile, syncDirectory, VALUE_LOG_FOLDER } from './files.js';
import { decodePointer, encodePointer, nameOf, readAt, type Segment, SegmentWriter } from './segment.js';
import {
  type Database,
  isPointer,
  kindOf,
  MAX_KINDS,
  type Operation,
  putText,
  seal,
  unseal,
} from './values.js';

/** A value in the value log costs its commit a second sync, which for smaller ones is more than LevelDB's copies. */
const LARGE_BYTES = 64 << 10;
const SEGMENT_BYTES = 16 << 20;
/** Any number of small values may lie between a segment's keys, and the next commit waits for the sweep. */
const KEYS_PER_SWEEP = 64;

const RECORDS = { gte: '~segment/', lt: '~segment0' };

/** The segments of one kind of key. */
interface SegmentList {
  /** Oldest first. */
  readonly full: Segment[];
  writer?: SegmentWriter;
}

/**
 * Keeps large values in plain files, and their pointers in the database. LevelDB would write each three times, and
 * stall on the third. A value is synced before the commit that holds its pointer, so commits stay atomic.
 */
export class ValueLog {
  private readonly lists = new Map<string, SegmentList>();
  /** Those whose oldest segments may have fallen out of use. */
  private readonly unswept = new Set<SegmentList>();
  /** The records of removed segments go with the next commit, since the audit must see every change. */
  private readonly removals: Operation[] = [];

  private lastNumber = 0;

  private constructor(
    private readonly database: Database,
    readonly folder: string,
  ) {}

  /**
   * Throws if a segment that is in use is missing, or is the newest of its kind and cut short. The older ones are
   * never written again and grow in number with the log, so damage to them is found when they are read.
   */
  static async open(database: Database, directory: string): Promise<ValueLog> {
    const folder = join(directory, VALUE_LOG_FOLDER);
    if (await mkdir(folder, { recursive: true })) await syncDirectory(directory);
    const log = new ValueLog(database, folder);
    const names = new Set(await readdir(folder));
    const requireUnused = async (segment: Segment): Promise<void> => {
      if (await log.mayBeInUse(segment, Infinity))
        throw damaged(
          directory,
          `its file ${VALUE_LOG_FOLDER}/${nameOf(segment.number)} is missing or cut short`,
        );
    };
    for await (const [key, sealed] of database.iterator(RECORDS)) {
      const text = unseal(key, sealed)?.toString();
      if (text === undefined) throw damaged(directory, `the record ${key.slice(1)} fails its checksum`);
      const segment: Segment = JSON.parse(text);
      if (!names.has(nameOf(segment.number))) await requireUnused(segment);
      log.listOf(segment.first)?.full.push(segment);
      log.lastNumber = segment.number;
    }
    for (const newest of [...log.lists.values()].flatMap(({ full }) => full.slice(-1))) {
      if ((await sizeOfFile(join(folder, nameOf(newest.number)))) < newest.bytes) await requireUnused(newest);
    }
    // These were begun for a commit that never came.
    for (const name of names) if (Number(name) > log.lastNumber) await rm(join(folder, name));
    return log;
  }

  /** Writes and syncs the large values of a commit, and returns what the database gets in their place. */
  async take(operations: readonly Operation[]): Promise<Operation[]> {
    const written = new Map<SegmentList, SegmentWriter>();
    const rest = this.removals.splice(0);
    for (const operation of operations) {
      const { key } = operation;
      const isLarge = operation.type === 'put' && operation.value.length >= LARGE_BYTES;
      const list = isLarge ? this.listOf(key) : undefined;
      if (operation.type === 'del') this.noteDeleted(key);
      if (!isLarge || !list) {
        rest.push(operation);
        continue;
      }
      const writer = written.get(list) ?? (await this.writerOf(list, key));
      written.set(list, writer);
      const pointer = encodePointer(await writer.append(key, operation.value));
      rest.push({ type: 'put', key, value: seal(key, pointer, 'pointer') });
    }
    for (const { file, segment } of written.values()) {
      await file.datasync();
      rest.push(putText(recordKeyOf(segment), JSON.stringify(segment)));
    }
    return rest;
  }

  /** The sealed value at a pointer, as far as the file has it. */
  read(pointer: Buffer): Promise<Buffer> {
    return readAt(this.folder, decodePointer(pointer));
  }

  /**
   * Call it between commits. Removes each kind's oldest segments for as long as they are out of use.
   * @param readsDone Resolves once the reads under way, which may hold an old pointer, have ended.
   */
  async sweep(readsDone: () => Promise<unknown>): Promise<void> {
    for (const { full } of this.unswept) {
      for (let oldest = full[0]; oldest; oldest = full[0]) {
        if (await this.mayBeInUse(oldest, KEYS_PER_SWEEP)) break;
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
    for (const { writer } of this.lists.values()) await writer?.file.close();
  }

  /** Undefined if there are too many kinds. */
  private listOf(key: string): SegmentList | undefined {
    const kind = kindOf(key);
    if (!this.lists.has(kind) && this.lists.size < MAX_KINDS) this.lists.set(kind, { full: [] });
    return this.lists.get(kind);
  }

  private noteDeleted(key: string): void {
    const list = this.lists.get(kindOf(key));
    if (list) this.unswept.add(list);
  }

  private async writerOf(list: SegmentList, key: string): Promise<SegmentWriter> {
    const { writer } = list;
    if (writer && writer.segment.bytes < SEGMENT_BYTES) return writer;
    list.writer = undefined;
    if (writer) list.full.push(writer.segment);
    await writer?.file.close();
    this.unswept.add(list);
    return (list.writer = await SegmentWriter.create(this.folder, ++this.lastNumber, key));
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
      if (isPointer(sealed) && decodePointer(value).segment === segment.number) return true;
    }
    return false;
  }
}

function recordKeyOf({ number }: Segment): string {
  return RECORDS.gte + nameOf(number);
}
