import { writeSync } from 'node:fs';
import { type FileHandle, open, readFile, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { TawaError } from '../runtime/index.js';
import { damaged } from './errors.js';
import { ignoreMissing, syncDirectory, syncFile } from './files.js';

const FORMAT_VERSION = 1;
const FILE_NAME = 'STAMP';
const SYNC_INTERVAL_MS = 1000;

function format(commits: number): string {
  const line = `tawa-store ${FORMAT_VERSION} ${String(commits).padStart(16, '0')}`;
  return `${line} ${crc32(line).toString(16).padStart(8, '0')}\n`;
}

/**
 * One line beside the database: the store's format, and how many commits it has acknowledged. A database
 * cannot tell by itself that its last commits are gone. The count is written after each commit's sync, so it
 * is never ahead, and is itself synced only now and then, so it costs a commit no second wait for the disk
 * (except on macOS, where that wait is the only real one).
 */
export class Stamp {
  private syncedAtMs = 0;

  private constructor(private readonly file: FileHandle) {}

  /** Returns undefined if there is no stamp. Refuses a format that this release does not know. */
  static async read(directory: string): Promise<string | undefined> {
    const text = await readFile(join(directory, FILE_NAME), 'latin1').catch(ignoreMissing);
    const version = Number(/^tawa-store (\d+)\s/.exec(text ?? '')?.[1]);
    if (version > FORMAT_VERSION) {
      const formats = `has format ${version}, and this release of Tawa reads only format ${FORMAT_VERSION}`;
      throw new TawaError('storage', `The store in ${directory} ${formats}. Upgrade Tawa.`);
    }
    return text;
  }

  /** Call it with the store's lock held: a running node rewrites the line. */
  static async readCommits(directory: string): Promise<number> {
    const text = (await Stamp.read(directory))?.trimEnd();
    const commits = Number(text?.split(' ')[2]);
    if (text !== format(commits).trimEnd()) throw damaged(directory, `its ${FILE_NAME} file is unreadable`);
    return commits;
  }

  /** The last step of making a store: until it is done, there is none. */
  static async create(directory: string): Promise<void> {
    const path = join(directory, FILE_NAME);
    await syncFile(`${path}.new`, 'w', format(0));
    await rename(`${path}.new`, path);
    await syncDirectory(directory);
    await syncDirectory(dirname(directory));
  }

  static async open(directory: string): Promise<Stamp> {
    return new Stamp(await open(join(directory, FILE_NAME), 'r+'));
  }

  /** Call it after the database has synced a commit, and confirm the commit only once it resolves. */
  async record(commits: number): Promise<void> {
    // On macOS, LevelDB's fsync stops at the drive's cache. Node's sync is F_FULLFSYNC there, which also persists
    // all that was fsynced on the device before. It comes first, so that the count cannot overtake its commit.
    const flushesDrive = process.platform === 'darwin';
    if (flushesDrive) await this.file.datasync();
    // Overwriting a cached page takes less time than handing the job to another thread.
    writeSync(this.file.fd, format(commits), 0);
    if (flushesDrive || performance.now() - this.syncedAtMs < SYNC_INTERVAL_MS) return;
    await this.file.datasync();
    this.syncedAtMs = performance.now();
  }

  async close(): Promise<void> {
    await this.file.datasync().finally(() => this.file.close());
  }
}
