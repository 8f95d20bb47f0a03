import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

export async function syncFile(path: string, flags: string, content?: string): Promise<void> {
  const file = await open(path, flags);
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

export async function bytesIn(folder: string): Promise<number> {
  // A file may be removed between the listing and the look at it.
  const names = await readdir(folder);
  const files = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)));
  return files.reduce((sum, file) => sum + (file?.size ?? 0), 0);
}
