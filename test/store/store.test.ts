import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { seededRandom, sha256, toHex } from '../../src/runtime/index.js';
import { openStore } from '../../src/store/index.js';

const BUILT = new URL('../../dist/store/index.js', import.meta.url).href;
const text = (value: unknown) => Buffer.from(String(value));
const digest = (value?: Uint8Array) => value && toHex(sha256(value));
const blockKey = (height: number) => `block/${String(height).padStart(12, '0')}`;

function scratch() {
  const directory = fs.mkdtempSync(join(tmpdir(), 'tawa-store-'));
  onTestFinished(() => fs.rmSync(directory, { recursive: true, force: true }));
  return directory;
}

async function open(directory: string, create = false) {
  const store = await openStore(directory, { create });
  onTestFinished(() => store.close());
  return store;
}

function levelFile(directory: string, suffix: string) {
  const names = fs.readdirSync(join(directory, 'level')).filter((name) => name.endsWith(suffix));
  return join(directory, 'level', names.sort().at(-1)!);
}

function edit(path: string, change: (bytes: Buffer) => unknown) {
  const bytes = fs.readFileSync(path);
  change(bytes);
  fs.writeFileSync(path, bytes);
}

const segmentFile = (directory: string, number = 1) =>
  join(directory, 'annex', String(number).padStart(12, '0'));

/** Twenty commits, all still in LevelDB's log, and one large value. */
async function filled() {
  const directory = scratch();
  const store = await open(directory, true);
  for (let height = 1; height <= 20; height++) {
    await store.write([
      { key: blockKey(height), value: Buffer.alloc(10_000, height) },
      { key: 'safety', value: text(`voted ${height}`) },
      ...(height === 1 ? [{ key: 'large', value: Buffer.alloc(100_000, 'L') }] : []),
    ]);
  }
  await store.close();
  return directory;
}

function script(directory: string, body: string) {
  const opening = `const store = await (await import('${BUILT}')).openStore(process.argv[1], { create: true });`;
  const code = `try { ${opening} ${body} } catch (error) { console.log(error.code, error.message); }`;
  return ['--input-type=module', '-e', code, directory];
}

test('it behaves as an ordered map, whatever is written at once, also after reopening', async () => {
  const key = fc.string({ unit: fc.constantFrom('a', 'b', '/', '0', '!', '~'), maxLength: 3 });
  const large = fc.nat(255).map((fill) => Buffer.alloc(65_400 + fill, fill));
  const value = fc.option(fc.oneof(fc.uint8Array({ maxLength: 9 }), large), { nil: undefined });
  const change = fc.record({ key, value });
  const property = fc.asyncProperty(
    fc.array(fc.array(change)),
    key,
    key,
    fc.nat(5),
    async (writes, from, to, limit) => {
      const directory = scratch();
      const first = await open(directory, true);
      const order: number[] = [];
      await Promise.all(writes.map((changes, index) => first.write(changes).then(() => order.push(index))));
      expect(order).toEqual(writes.map((_, index) => index));
      await first.close();

      const model = new Map(writes.flat().map(({ key, value }) => [key, digest(value)]));
      const store = await open(directory);
      for (const [key, value] of model) expect(digest(await store.get(key))).toEqual(value);
      const inRange = [...model.keys()].sort().filter((key) => key >= from && key < to && model.get(key));
      const entries = inRange.map((key) => ({ key, value: model.get(key) }));
      const scan = async (range) =>
        (await store.scan(range)).map(({ key, value }) => ({ key, value: digest(value) }));
      expect(await scan({ from, to, limit: Infinity })).toEqual(entries);
      expect(await scan({ from, to, limit, reverse: true })).toEqual(entries.reverse().slice(0, limit));
      await store.close();
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('writes that wait together share one sync', async () => {
  const directory = scratch();
  const store = await open(directory, true);
  await Promise.all(
    Array.from({ length: 100 }, (_, at) => store.write([{ key: blockKey(at), value: text(at) }])),
  );
  expect(fs.readFileSync(join(directory, 'STAMP'), 'utf8')).toMatch(/^tawa-store 1 0{15}1 /);
});

test('a store is held by one opener at a time, and a refused one does not break the lock', async () => {
  const directory = scratch();
  const store = await open(directory, true);
  await expect(open(directory)).rejects.toMatchObject({ code: 'precondition' });
  expect(String(spawnSync(process.execPath, script(directory, '')).stdout)).toMatch(
    /^precondition .* in use/,
  );
  await store.close();
  await expect(store.write([])).rejects.toMatchObject({ code: 'unavailable' });
  await open(directory);
});

test('a missing store is not made unasked, and a newer one is refused untouched', async () => {
  const missing = join(scratch(), 'store');
  await expect(open(missing)).rejects.toMatchObject({ code: 'not-found' });
  expect(fs.existsSync(missing)).toBe(false);

  const newer = scratch();
  fs.writeFileSync(join(newer, 'STAMP'), 'tawa-store 2 anything\n');
  await expect(open(newer, true)).rejects.toThrow(/has format 2, .* Upgrade Tawa/);
  expect(fs.readdirSync(newer)).toEqual(['STAMP']);
});

test.each<[string, (directory: string) => void]>([
  ['a cut log', (directory) => fs.truncateSync(levelFile(directory, '.log'), 150_000)],
  ['a deleted log', (directory) => fs.rmSync(levelFile(directory, '.log'))],
  [
    'a flipped bit in the middle of the log',
    (at) => edit(levelFile(at, '.log'), (log) => (log[50_000]! ^= 1)),
  ],
  ['a zeroed stretch of the log', (at) => edit(levelFile(at, '.log'), (log) => log.fill(0, 32_768, 65_536))],
  ['a cut file of large values', (directory) => fs.truncateSync(segmentFile(directory), 99_000)],
  ['a deleted value log', (directory) => fs.rmSync(join(directory, 'annex'), { recursive: true })],
  ['a deleted stamp', (directory) => fs.rmSync(join(directory, 'STAMP'))],
  ['a lowered stamp', (directory) => edit(join(directory, 'STAMP'), (stamp) => stamp.write('1', 27))],
  ['a deleted manifest pointer', (directory) => fs.rmSync(join(directory, 'level', 'CURRENT'))],
  [
    'a deleted manifest',
    (at) => fs.rmSync(join(at, 'level', fs.readFileSync(join(at, 'level', 'CURRENT'), 'utf8').trim())),
  ],
  ['a garbled manifest pointer', (at) => fs.writeFileSync(join(at, 'level', 'CURRENT'), 'x')],
  ['a deleted database', (directory) => fs.rmSync(join(directory, 'level'), { recursive: true })],
])('a store with %s is refused as damaged, and stays so', async (_name, damage) => {
  const directory = await filled();
  damage(directory);
  for (const create of [false, true]) await expect(open(directory, create)).rejects.toThrow(/is damaged: /);
});

test('a damaged key in a table cannot bring back the record that it replaced', async () => {
  const directory = await filled();
  const store = await open(directory);
  await store.write([{ key: 'safety', value: text('voted 21') }]);
  await store.close();
  await (await open(directory)).close();
  edit(levelFile(directory, '.ldb'), (table) => table.write('z', table.lastIndexOf('.safety\x01') + 6));
  await expect(open(directory)).rejects.toThrow('the record safety is not as it was written');
});

test('a damaged value is never returned, and ends all writing', async () => {
  const directory = await filled();
  await (await open(directory)).close();
  edit(levelFile(directory, '.ldb'), (table) => (table[table.indexOf(Buffer.alloc(100, 7))]! ^= 1));
  const store = await open(directory);
  expect(await store.get(blockKey(6))).toEqual(Buffer.alloc(10_000, 6));
  await expect(store.get(blockKey(7))).rejects.toThrow(/block\/0+7" fails its checksum/);
  await expect(store.scan({ from: 'block/', to: 'block0', limit: 20 })).rejects.toMatchObject({
    code: 'storage',
  });
  await expect(store.write([{ key: 'safety' }])).rejects.toMatchObject({ code: 'storage' });
});

test.each<[string, (path: string) => void]>([
  ['damaged', (path) => edit(path, (file) => (file[50_000]! ^= 1))],
  ['cut', (path) => fs.truncateSync(path, 50_000)],
  ['deleted', (path) => fs.rmSync(path)],
])('a large value whose file is %s under a running store is never returned', async (_name, damage) => {
  const directory = await filled();
  const store = await open(directory);
  damage(segmentFile(directory));
  await expect(store.get('large')).rejects.toThrow(/is damaged: /);
});

test('large values that were written but never confirmed are no damage', async () => {
  const directory = await filled();
  fs.appendFileSync(segmentFile(directory), 'a torn end');
  fs.writeFileSync(segmentFile(directory, 2), 'a file whose commit never came');
  const store = await open(directory);
  expect(fs.existsSync(segmentFile(directory, 2))).toBe(false);
  await store.write([{ key: 'large/2', value: Buffer.alloc(100_000, 'M') }]);
  expect(digest(await store.get('large'))).toBe(digest(Buffer.alloc(100_000, 'L')));
  expect(digest(await store.get('large/2'))).toBe(digest(Buffer.alloc(100_000, 'M')));
});

test('a file stays while one value in it is in use, however many small ones lie before that', async () => {
  const directory = scratch();
  const first = await open(directory, true);
  const valueAt = (height: number) => (height % 300 === 0 ? Buffer.alloc(100_000, 1) : text(height));
  await first.write(Array.from({ length: 301 }, (_, at) => ({ key: blockKey(at), value: valueAt(at) })));
  await first.close();
  const store = await open(directory);
  for (let height = 0; height < 10; height++) await store.write([{ key: blockKey(height) }]);
  expect(digest(await store.get(blockKey(300)))).toBe(digest(valueAt(300)));
  await store.write([{ key: blockKey(300) }]);
  await store.close();
  expect(fs.existsSync(segmentFile(directory))).toBe(false);
});

test('a crash between removing a file and its record is no damage', async () => {
  const directory = await filled();
  const first = await open(directory);
  await first.write([{ key: 'large', value: text('small now') }]);
  await first.close();
  fs.rmSync(segmentFile(directory));
  expect(await (await open(directory)).get('large')).toEqual(text('small now'));
});

test('a store whose last large value was deleted gives its space back, and opens again', async () => {
  const directory = await filled();
  for (const changes of [[{ key: 'large' }], [], [{ key: 'safety' }], []]) {
    const store = await open(directory);
    await store.write(changes);
    await store.close();
    expect(fs.readdirSync(join(directory, 'annex'))).toEqual([]);
  }
});

test('a large value that is rewritten takes bounded space, and can be read all the while', async () => {
  const store = await open(scratch(), true);
  const valueOf = (turn: number) => Buffer.alloc(2 << 20, turn);
  await store.write([
    { key: blockKey(1), value: valueOf(0) },
    { key: 'state', value: valueOf(0) },
  ]);
  let writing = true;
  const reading = (async () => {
    while (writing) expect(await store.get('state')).toHaveLength(2 << 20);
  })();
  for (let turn = 1; turn <= 40; turn++) await store.write([{ key: 'state', value: valueOf(turn) }]);
  writing = false;
  await reading;
  expect(await store.diskBytes()).toBeLessThan(40e6);
  expect(digest(await store.get(blockKey(1)))).toBe(digest(valueOf(0)));
});

test('a write that a power failure tore before it was confirmed is no damage', async () => {
  const directory = await filled();
  const store = await open(directory);
  const stamp = fs.readFileSync(join(directory, 'STAMP'));
  await store.write([{ key: 'safety', value: Buffer.alloc(1000) }]);
  await store.close();
  fs.truncateSync(levelFile(directory, '.log'), 500);
  fs.writeFileSync(join(directory, 'STAMP'), stamp);
  expect(await (await open(directory)).get('safety')).toEqual(text('voted 20'));
});

test('a process killed at any moment keeps every write that had resolved', async () => {
  const directory = scratch();
  const random = seededRandom(1);
  const writer = `
    for (let count = Number(await store.get('count') ?? 0) + 1; ; count++) {
      const value = Buffer.from(String(count));
      await store.write([{ key: 'count', value }, { key: 'block/' + count % 50, value: Buffer.alloc(300000) }]);
      console.log(count);
    }`;
  for (let life = 0; life < 4; life++) {
    const child = spawn(process.execPath, script(directory, writer));
    const lines = 1 + random.below(60);
    let output = '';
    child.stdout.on('data', (data) => (output += data).split('\n').length > lines && child.kill('SIGKILL'));
    await once(child, 'close');
    const store = await open(directory);
    expect(Number(await store.get('count'))).toBeGreaterThanOrEqual(Number(output.trim().split('\n').at(-1)));
    await store.close();
  }
});

test.each([250_000, 60_000])('disk use levels off when old blocks of %i bytes are deleted', async (bytes) => {
  const directory = scratch();
  const store = await open(directory, true);
  const value = Buffer.alloc(bytes, 1);
  const [written, live] = [200e6, 10e6].map((total) => Math.round(total / bytes));
  for (let height = 1; height <= written; height++) {
    await store.write([
      { key: blockKey(height), value },
      { key: 'safety', value: text(height) },
    ]);
    if (height > live) await store.write([{ key: blockKey(height - live) }]);
  }
  await store.close();
  const reopened = await open(directory);
  expect(await reopened.diskBytes()).toBeLessThan(75e6);
  expect(await reopened.scan({ from: 'block/', to: 'block0', limit: Infinity })).toHaveLength(live);
});

test.for([2e6, 6e4])(
  'a disk that values of %i bytes fill is named, and fails every later write',
  (bytes, { skip }) => {
    const directory = scratch();
    const onSmallDisk = ['-rm', 'sh', '-c', 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', directory];
    skip(spawnSync('unshare', [...onSmallDisk, 'true']).status !== 0, 'this user cannot mount a small disk');
    const filler = `
    const value = Buffer.alloc(${bytes});
    await store.write(Array.from({ length: 30 }, (_, at) => ({ key: 'block/' + at, value }))).catch(() => {});
    await store.write([{ key: 'block' }]);`;
    const { stdout } = spawnSync('unshare', [...onSmallDisk, process.execPath, ...script(directory, filler)]);
    expect(String(stdout)).toMatch(/^storage The disk that holds .* is full/);
  },
);
