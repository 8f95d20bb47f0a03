import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Store } from '../../examples/key-value/store.js';
import { range, startCluster } from '../support/cluster.js';
import { start } from './support.js';

let cluster;
beforeAll(async () => void (cluster = await startCluster({ members: 4 })));
afterAll(() => cluster?.stop());

async function shell(member, ...commands) {
  const { child, ended, lines } = start(process.execPath, [
    'examples/key-value/shell.js',
    cluster.home(member),
  ]);
  child.stdin.end(commands.join('\n'));
  expect(await ended).toBe(0);
  return lines().map((line) => JSON.parse(line));
}

test("a replica that starts later reads another's writes, whatever else is in the log", async () => {
  const strays = ['', 'not json', 'null', '7', '{"action":"set","key":"tree","value":{}}'];
  await cluster.client(2).log.submit(strays.map((text) => Buffer.from(text)));
  expect(await shell(0, 'get tree', 'set tree tall tawa', 'set gone soon', 'delete gone')).toEqual([
    null,
    true,
    true,
    true,
  ]);
  expect(await shell(3, 'get tree', 'get gone', 'swap tree 7 no', 'swap tree 1 taller')).toEqual([
    { value: 'tall tawa', version: 1 },
    null,
    false,
    true,
  ]);
});

test('replicas that race to add one to a counter lose no update', async () => {
  const stop = new AbortController();
  const stores = range(4).map((member) => new Store(cluster.client(member).log));
  const following = stores.map((store) => store.follow(stop.signal));
  onTestFinished(() => (stop.abort(), Promise.all(following)));

  async function addOne(store) {
    const { value = '0', version = 0 } = (await store.get('counter')) ?? {};
    if (!(await store.set('counter', String(Number(value) + 1), version))) await addOne(store);
  }
  await Promise.all([...stores, ...stores].map(addOne));
  for (const store of stores) expect((await store.get('counter')).value).toBe('8');
});
