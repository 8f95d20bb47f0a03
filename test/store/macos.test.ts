import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../src/store/index.js';

/** Takes this machine for a Mac. It shows the order of the calls, and nothing about a real drive. */
async function storeOnMac() {
  const directory = mkdtempSync(join(tmpdir(), 'tawa-macos-'));
  const store = await openStore(directory, { create: true });
  const stamp = await open(join(directory, 'STAMP'));
  await stamp.close();
  const datasync = vi.spyOn(Object.getPrototypeOf(stamp), 'datasync');
  vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
  onTestFinished(async () => {
    vi.restoreAllMocks();
    await store.close();
    rmSync(directory, { recursive: true });
  });
  const counted = (): number => Number(readFileSync(join(directory, 'STAMP'), 'latin1').split(' ')[2]);
  return { write: () => store.write([{ key: 'vote', value: Uint8Array.of(1) }]), datasync, counted };
}

test("on macOS the drive is flushed after each of LevelDB's syncs, before the count and the confirmation", async () => {
  const { write, datasync, counted } = await storeOnMac();
  const events: string[] = [];
  const level = ClassicLevel.prototype as unknown as { _batch(...args: unknown[]): Promise<void> };
  const batch = level._batch;
  vi.spyOn(level, '_batch').mockImplementation(async function (this: unknown, ...args) {
    await batch.apply(this, args);
    events.push('synced');
  });
  datasync.mockImplementation(async () => {
    await new Promise(setImmediate);
    events.push(`flushed at ${counted()}`);
  });
  for (let commit = 0; commit < 3; commit++)
    await write().then(() => events.push(`confirmed at ${counted()}`));
  expect(events).toEqual([0, 1, 2].flatMap((n) => ['synced', `flushed at ${n}`, `confirmed at ${n + 1}`]));
});

test('on macOS a write whose flush fails is not confirmed', async () => {
  const { write, datasync, counted } = await storeOnMac();
  datasync.mockRejectedValueOnce(Object.assign(new Error('EIO'), { code: 'EIO' }));
  await expect(write()).rejects.toMatchObject({ code: 'storage' });
  expect(counted()).toBe(0);
});
