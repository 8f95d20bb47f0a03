import { mkdir, readdir, readFile, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { TawaError } from '../runtime/index.js';
import { ValueLog } from './value-log.js';
import { damaged, explain, inUse } from './errors.js';
import { CommitAudit, WRITE_BUFFER_BYTES } from './audit.js';
import { ignoreMissing, sizeOfFile } from './files.js';
import { Stamp } from './stamp.js';
import { LevelStore, type Store } from './store.js';
import type { Database } from './values.js';

const LEVEL_OPTIONS = {
  valueEncoding: 'buffer',
  writeBufferSize: WRITE_BUFFER_BYTES,
  // Signatures and hashes do not compress, and trying costs CPU on every block.
  compression: false,
  // Open tables are mapped into memory, and the system caches their pages. This is LevelDB's minimum.
  maxOpenFiles: 74,
  cacheSize: 1 << 20,
};

/** The stores that this process holds. A second attempt on a POSIX lock would release the first. */
const held = new Set<string>();

/** Whether LevelDB has ever written a record here. */
async function holdsRecords(location: string): Promise<boolean> {
  const names = (await readdir(location).catch(ignoreMissing)) ?? [];
  for (const name of names.filter((name) => /\.(log|ldb)$/.test(name))) {
    if ((await sizeOfFile(join(location, name))) > 0) return true;
  }
  return false;
}

/** LevelDB has no code for a missing manifest, so look for it: the file CURRENT holds its name. */
async function lacksManifest(location: string): Promise<boolean> {
  const name = await readFile(join(location, 'CURRENT'), 'latin1').catch(ignoreMissing);
  return name === undefined || (await sizeOfFile(join(location, name.trim()))) === 0;
}

async function openLocked(directory: string, database: Database, onClosed: () => void): Promise<Store> {
  if ((await Stamp.read(directory)) === undefined) await Stamp.create(directory);
  const audit = await CommitAudit.open(database, directory, await Stamp.readCommits(directory));
  const valueLog = await ValueLog.open(database, directory);
  return new LevelStore(directory, database, valueLog, audit, await Stamp.open(directory), onClosed);
}

async function open(directory: string, create: boolean): Promise<Store> {
  const location = join(directory, 'level');
  const isNew = (await Stamp.read(directory)) === undefined;
  if (isNew && (await holdsRecords(location))) throw damaged(directory, 'its STAMP file is missing');
  if (isNew && !create) throw new TawaError('not-found', `There is no store in ${directory}.`);
  await mkdir(directory, { recursive: true, mode: 0o700 });

  const identity = await realpath(directory);
  if (held.has(identity)) throw inUse(directory);
  held.add(identity);
  const database: Database = new ClassicLevel(location, { ...LEVEL_OPTIONS, createIfMissing: isNew });
  try {
    await database.open().catch(async (error: unknown) => {
      const failure = explain(directory, error);
      const isLost = failure.code === 'storage' && !isNew && (await lacksManifest(location));
      throw isLost ? damaged(directory, "its database's manifest is missing", failure.cause) : failure;
    });
    return await openLocked(directory, database, () => held.delete(identity));
  } catch (error) {
    await database.close().finally(() => held.delete(identity));
    throw error;
  }
}

/**
 * Opens and locks the store in `directory`. Rejects with `not-found` if there is none and `create` is false,
 * with `precondition` if it is in use, and with `storage` if it is damaged, newer or cannot be written.
 */
export async function openStore(directory: string, options: { readonly create: boolean }): Promise<Store> {
  try {
    return await open(directory, options.create);
  } catch (error) {
    throw explain(directory, error);
  }
}
