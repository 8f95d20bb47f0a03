import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Change, type KeyRange, type Storage, TawaError } from '../runtime/index.js';
import type { ValueLog } from './value-log.js';
import { damaged, explain } from './errors.js';
import { bytesIn } from './files.js';
import type { CommitAudit } from './audit.js';
import type { Stamp } from './stamp.js';
import { Sweeper } from './sweeper.js';
import { bytesOf, type Database, isPointer, type Operation, seal, unseal, writeSynced } from './values.js';

export interface Store extends Storage {
  /** The size of the store's files. */
  diskBytes(): Promise<number>;
  /** Finishes the writes already asked for, and releases the lock. */
  close(): Promise<void>;
}

/** Keeps callers' keys apart from the store's own. */
const DATA = '.';

/** A group takes no more writes once it is this large: LevelDB copies it twice. */
const GROUP_BYTES = 4 << 20;
const MAX_WAITING_BYTES = 256 << 20;

/** Writes that share one sync. */
interface WriteGroup {
  readonly operations: Operation[];
  bytes: number;
  readonly done: Promise<void>;
}

function toOperation(change: Change): Operation {
  const key = DATA + change.key;
  return change.value ? { type: 'put', key, value: seal(key, change.value) } : { type: 'del', key };
}

export class LevelStore implements Store {
  private readonly sweeper: Sweeper;
  /** The group that has not yet gone to the disk. */
  private gathering: WriteGroup | undefined;
  private lastCommit: Promise<void> = Promise.resolve();
  private waitingBytes = 0;
  private readonly reads = new Set<Promise<unknown>>();
  private failure: TawaError | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly directory: string,
    private readonly database: Database,
    private readonly valueLog: ValueLog,
    private readonly audit: CommitAudit,
    private readonly stamp: Stamp,
    private readonly onClosed: () => void,
  ) {
    this.sweeper = new Sweeper(database, (error) => this.fail(error));
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.read(async () => {
      const sealed = await this.database.get(DATA + key);
      return sealed && this.load(DATA + key, sealed);
    });
  }

  scan({ from, to, limit, reverse = false }: KeyRange): Promise<{ key: string; value: Uint8Array }[]> {
    // LevelDB's binding reads the limit as a 32-bit integer.
    const range = { gte: DATA + from, lt: DATA + to, limit: Math.min(limit, 2 ** 31 - 1), reverse };
    return this.read(async () => {
      const entries = [];
      for (const [key, sealed] of await this.database.iterator(range).all())
        entries.push({ key: key.slice(DATA.length), value: await this.load(key, sealed) });
      return entries;
    });
  }

  write(changes: readonly Change[]): Promise<void> {
    if (this.waitingBytes > MAX_WAITING_BYTES) {
      this.fail(new TawaError('storage', `The disk that holds ${this.directory} has stopped keeping up.`));
    }
    if (this.failure) return Promise.reject(this.failure);
    if (this.closing) return Promise.reject(this.closed());
    if (!this.gathering || this.gathering.bytes >= GROUP_BYTES) this.gathering = this.nextGroup();
    for (const operation of changes.map(toOperation)) {
      this.gathering.operations.push(operation);
      this.gathering.bytes += bytesOf(operation);
      this.waitingBytes += bytesOf(operation);
    }
    return this.gathering.done;
  }

  diskBytes(): Promise<number> {
    return this.read(
      async () => (await bytesIn(this.database.location)) + (await bytesIn(this.valueLog.folder)),
    );
  }

  close(): Promise<void> {
    return (this.closing ??= this.release());
  }

  private nextGroup(): WriteGroup {
    // Waiting for the end of the turn lets all that it writes share the sync.
    const done = this.lastCommit.then(() => nextTurn()).then(() => this.commit(group));
    const group: WriteGroup = { operations: [], bytes: 0, done };
    this.lastCommit = done
      .then(() => this.valueLog.sweep(() => Promise.allSettled(this.reads)))
      .catch((error: unknown) => void this.fail(error));
    return group;
  }

  private async commit(group: WriteGroup): Promise<void> {
    if (this.gathering === group) this.gathering = undefined;
    try {
      if (this.failure) throw this.failure;
      if (group.operations.length === 0) return;
      const operations = await this.valueLog.take(group.operations);
      await writeSynced(this.database, [...operations, ...this.audit.record(operations)]);
      await this.stamp.record(this.audit.commits);
      this.sweeper.observe(operations);
    } catch (error) {
      throw this.fail(error);
    } finally {
      this.waitingBytes -= group.bytes;
    }
  }

  private async read<Result>(action: () => Promise<Result>): Promise<Result> {
    const reading = action();
    this.reads.add(reading);
    try {
      return await reading;
    } catch (error) {
      throw this.closing ? this.closed() : explain(this.directory, error);
    } finally {
      this.reads.delete(reading);
    }
  }

  private async load(key: string, sealed: Buffer): Promise<Uint8Array> {
    const value = this.checked(key, sealed);
    return isPointer(sealed) ? this.checked(key, await this.valueLog.read(value)) : value;
  }

  private checked(key: string, sealed: Buffer): Buffer {
    const value = unseal(key, sealed);
    if (value) return value;
    const name = JSON.stringify(key.slice(DATA.length, 80));
    throw this.fail(damaged(this.directory, `the record ${name} fails its checksum`));
  }

  private fail(error: unknown): TawaError {
    return (this.failure ??= explain(this.directory, error));
  }

  private closed(): TawaError {
    return new TawaError('unavailable', `The store in ${this.directory} is closed.`);
  }

  private async release(): Promise<void> {
    await this.lastCommit;
    await this.sweeper.idle();
    const results = await Promise.allSettled([
      this.valueLog.close(),
      this.stamp.close(),
      this.database.close(),
    ]);
    this.onClosed();
    const failed = results.find((result) => result.status === 'rejected');
    if (failed && !this.failure) throw explain(this.directory, failed.reason);
  }
}
