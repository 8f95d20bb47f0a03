import { NO_BYTES } from '../runtime/index.js';
import { damaged } from './errors.js';
import {
  bytesOf,
  checksumOf,
  type Database,
  kindOf,
  MAX_KINDS,
  type Operation,
  putText,
  unseal,
} from './values.js';

/** How much LevelDB gathers in memory, and in one log file, before it writes a table. */
export const WRITE_BUFFER_BYTES = 2 << 20;

/** A generation outlasts the two logs that LevelDB may have to replay, each overfilled by one commit. */
const GENERATION_BYTES = 3 * WRITE_BUFFER_BYTES;
const MAX_COUNTED_BYTES = WRITE_BUFFER_BYTES / 4;

/** After all other keys, so that a new table does not span the old blocks and drag them into its compaction. */
const HEAD_KEY = '~head';
const MARKS = { gte: '~mark/', lt: '~mark0' };

/** A key with the checksum of its value, or null if it was deleted. */
type Written = readonly [key: string, checksum: number | null];

interface AuditHead {
  readonly commits: number;
  /** Every commit from this one on has its mark. */
  readonly firstMarked: number;
  readonly latest: readonly Written[];
}

/**
 * Finds the losses that LevelDB keeps quiet about. It skips a damaged stretch of its log and carries on, and
 * over a damaged key in a table it returns the key's older value. Either could roll back a safety record. So
 * each commit leaves a numbered mark, and the head names the latest write to each kind of key. Marks take
 * turns in two generations of slots, so they need no deleting.
 */
export class CommitAudit {
  private firstMarked: number;
  private generation = { parity: 0, firstCommit: 0, bytes: 0 };

  private constructor(
    public commits: number,
    private readonly latest: Map<string, Written>,
  ) {
    // Opening has moved all earlier commits from the log into tables.
    this.firstMarked = this.generation.firstCommit = commits + 1;
  }

  /** Throws unless the database holds all of the `acknowledged` commits. */
  static async open(database: Database, directory: string, acknowledged: number): Promise<CommitAudit> {
    const sealedHead = await database.get(HEAD_KEY);
    const headText = sealedHead && unseal(HEAD_KEY, sealedHead)?.toString();
    const head: AuditHead = headText ? JSON.parse(headText) : { commits: 0, firstMarked: 1, latest: [] };

    const marked = new Set<number>();
    for (const [key, sealed] of await database.iterator(MARKS).all()) {
      marked.add(Number((unseal(key, sealed) ?? NO_BYTES).toString()));
    }
    let lost = Math.max(0, acknowledged - head.commits);
    for (let commit = head.firstMarked; commit <= head.commits; commit++) if (!marked.has(commit)) lost++;
    if (lost > 0) throw damaged(directory, `it has lost ${lost} of the writes that it had confirmed`);

    for (const [key, expected] of head.latest) {
      const sealed = await database.get(key);
      const found = sealed ? unseal(key, sealed) && checksumOf(sealed) : null;
      if (found !== expected) throw damaged(directory, `the record ${key.slice(1)} is not as it was written`);
    }
    return new CommitAudit(
      head.commits,
      new Map(head.latest.map((written) => [kindOf(written[0]), written])),
    );
  }

  /** Counts one more commit, and returns what it must write along with `operations`. */
  record(operations: readonly Operation[]): Operation[] {
    this.commits++;
    if (this.generation.bytes >= GENERATION_BYTES) {
      this.firstMarked = this.generation.firstCommit;
      this.generation = { parity: 1 - this.generation.parity, firstCommit: this.commits, bytes: 0 };
    }
    for (const operation of operations) this.noteLatest(operation);
    const { commits, firstMarked, generation } = this;
    const head: AuditHead = { commits, firstMarked, latest: [...this.latest.values()] };
    const entries = [
      putText(`${MARKS.gte}${generation.parity}/${commits - generation.firstCommit}`, String(commits)),
      putText(HEAD_KEY, JSON.stringify(head)),
    ];
    const bytes = [...operations, ...entries].reduce((sum, operation) => sum + bytesOf(operation), 0);
    generation.bytes += Math.min(bytes, MAX_COUNTED_BYTES);
    return entries;
  }

  private noteLatest(operation: Operation): void {
    const { key } = operation;
    const kind = kindOf(key);
    if (operation.type === 'del') {
      if (this.latest.get(kind)?.[0] === key) this.latest.set(kind, [key, null]);
    } else if (this.latest.size < MAX_KINDS || this.latest.has(kind)) {
      this.latest.set(kind, [key, checksumOf(operation.value)]);
    }
  }
}
