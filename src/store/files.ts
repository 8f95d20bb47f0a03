import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

/** Part of the store's format. */
export const VALUE_LOG_FOLDER = 'annex';

/** For `catch`: a missing file gives undefined, and any other failure stays one. */
export function ignoreMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

/** Opens a file, writes the content if there is any, and resolves once the disk has it. */
export async function syncFile(path: string, flags: string, content?: string, mode?: number): Promise<void> {
  const file = await open(path, flags, mode);
  try {
    if (content !== undefined) await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Makes the names in a directory durable. Windows has no such call, and needs none. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform !== 'win32') await syncFile(path, 'r');
}

/** Zero if it is missing. */
export async function sizeOfFile(path: string): Promise<number> {
  return (await stat(path).catch(ignoreMissing))?.size ?? 0;
}

export async function bytesIn(folder: string): Promise<number> {
  // A file may be removed between the listing and the look at it.
  const sizes = await Promise.all((await readdir(folder)).map((name) => sizeOfFile(join(folder, name))));
  return sizes.reduce((sum, size) => sum + size, 0);
}
