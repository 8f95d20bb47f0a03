import * as fs from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { explain } from '../../src/store/errors.js';
import { openStore, type Store } from '../../src/store/index.js';

// Root is refused nothing, so these calls are made to fail instead.
vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  return { ...real, stat: vi.fn(real.stat), readdir: vi.fn(real.readdir) };
});
afterEach(() => void vi.resetAllMocks());

const LARGE = Buffer.alloc(100_000, 'L');
const segmentFile = (directory: string, number: number): string =>
  join(directory, 'annex', String(number).padStart(12, '0'));
const failure = (fields: Partial<NodeJS.ErrnoException>): Error => Object.assign(new Error(), fields);

async function open(directory: string, create = false): Promise<Store> {
  const store = await openStore(directory, { create });
  onTestFinished(() => store.close());
  return store;
}

/** Each opening begins a new segment, so there is one for each key. */
async function storeWith(...keys: string[]): Promise<string> {
  const directory = fs.mkdtempSync(join(tmpdir(), 'tawa-store-'));
  onTestFinished(() => fs.rmSync(directory, { recursive: true, force: true }));
  for (const key of keys) {
    const store = await open(directory, true);
    await store.write([{ key, value: LARGE }]);
    await store.close();
  }
  return directory;
}

test('opening looks at the newest segment of each kind, and no other', async () => {
  const directory = await storeWith('block/1', 'block/2', 'state', 'block/3', 'block/4');
  vi.mocked(stat).mockClear();
  await open(directory);
  const paths = vi.mocked(stat).mock.calls.map(([path]) => path);
  expect(paths.sort()).toEqual([segmentFile(directory, 3), segmentFile(directory, 5)]);
});

test('an older segment is found missing at the start, and cut short when it is read', async () => {
  const directory = await storeWith('block/1', 'block/2');
  fs.truncateSync(segmentFile(directory, 1), 50_000);
  const store = await open(directory);
  await expect(store.get('block/1')).rejects.toThrow(/is damaged: /);
  await store.close();
  fs.rmSync(segmentFile(directory, 1));
  await expect(open(directory)).rejects.toThrow(/is damaged: its file annex\/0+1 is missing/);
});

test.each(['EACCES', 'EIO', 'EMFILE'])('%s on a segment is named, and is no damage', async (code) => {
  const directory = await storeWith('block/1');
  vi.mocked(stat).mockRejectedValueOnce(failure({ code, message: code }));
  await expect(open(directory)).rejects.toThrow(`Cannot use the store in ${directory}: ${code}.`);
  expect(LARGE.equals((await (await open(directory)).get('block/1'))!)).toBe(true);
});

test('a database that cannot be listed does not pass for an empty one', async () => {
  const directory = await storeWith('block/1');
  fs.rmSync(join(directory, 'STAMP'));
  vi.mocked(readdir).mockRejectedValueOnce(failure({ code: 'EACCES', message: 'EACCES' }));
  await expect(open(directory, true)).rejects.toThrow(/^Cannot use the store .* EACCES/);
  expect(fs.existsSync(join(directory, 'STAMP'))).toBe(false);
});

test.each(['no space left', 'does not exist', 'No such file'])(
  'the words "%s" in a path do not decide what a failure is',
  async (name) => {
    const file = join(await storeWith(), name);
    fs.writeFileSync(file, '');
    await expect(open(file, true)).rejects.toThrow(/^Cannot use the store .* ENOTDIR/);
  },
);

test.each<[Partial<NodeJS.ErrnoException>, RegExp]>([
  [{ code: 'ENOSPC' }, /is full/],
  [{ errno: -constants.errno.EDQUOT }, /is full/],
  [{ code: 'LEVEL_CORRUPTION' }, /is damaged/],
  [{ code: 'ENOENT', path: join('store', 'annex', '1') }, /is damaged/],
  [{ code: 'EACCES', path: join('store', 'annex', '1') }, /^Cannot use/],
])('%o is recognised without a message', (fields, expected) => {
  expect(explain('store', failure(fields)).message).toMatch(expected);
});

test('one function writes and syncs a whole file', () => {
  const source = join(import.meta.dirname, '../../src');
  const syncing = fs
    .readdirSync(source, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .filter((name) => /await \w+\.sync\(\)|fsyncSync/.test(fs.readFileSync(join(source, name), 'utf8')));
  expect(syncing).toEqual([join('store', 'files.ts')]);
});
