/** The commands against a committee of one, and what they say when they are called wrongly. */
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { readConfig } from '../../src/node/home/config.js';
import { openHomeStore } from '../../src/node/home/home-store.js';
import { readHome } from '../../src/node/home/home.js';
import { readEpoch } from '../../src/node/api/epoch-files.js';
import { Cluster, initCluster, launch, run, startCluster, succeed, until } from '../support/cluster.js';

let cluster: Cluster;
let home: string;
const path = (name: string) => join(cluster.folder, name);

beforeAll(async () => {
  cluster = await startCluster({ members: 1, init: ['--block', '1KB'] });
  home = cluster.home(0);
});
afterAll(() => cluster?.stop());

async function expectRefusal(args: unknown[], status: number, cause: string | RegExp) {
  const result = await run(args);
  expect(result).toMatchObject({ status, stdout: '' });
  expect(result.stderr).toMatch(cause);
  expect(result.stderr).not.toMatch(/\n\s+at /);
}

test('every command has help with an example', async () => {
  const names = [...(await succeed(['--help'])).matchAll(/^ {2}([a-z]+) {2,}/gm)].map(([, name]) => name);
  expect(names).toEqual(
    expect.arrayContaining(['demo', 'init', 'keygen', 'node', 'status', 'submit', 'log', 'proof', 'verify']),
  );
  for (const name of names)
    expect(await succeed([name, '--help'])).toMatch(new RegExp(`Examples?:\n.*tawa ${name}`));
});

test('a wrong call or an unusable file exits 2 and names the cause', async () => {
  writeFileSync(path('broken.json'), '{ "format": ');
  await expectRefusal(['stauts'], 2, 'Did you mean status?');
  await expectRefusal(['status', '--home', home, '--jsno'], 2, "unknown option '--jsno'");
  await expectRefusal(['status', '--home', path('nowhere')], 2, 'no home folder');
  await expectRefusal(['init', path('new'), '--members', 'many'], 2, '--members');
  await expectRefusal(
    ['submit', '--home', home, path('missing.txt')],
    2,
    'missing.txt: there is no such file',
  );
  await expectRefusal(['verify', '--committee', cluster.committeeFile, path('broken.json')], 2, 'not JSON');
  writeFileSync(path('none.json'), '[]');
  await expectRefusal(['verify', '--committee', cluster.committeeFile, path('none.json')], 2, 'is empty');
  await expectRefusal(['node', '--home', cluster.folder], 2, 'member-0');
  expect(existsSync(path('new'))).toBe(false);
});

test('node.yaml can set the mode, and a flag wins over it', async () => {
  const file = path('sidecar.yaml');
  const { committee } = readConfig(home);
  const spare = path('spare');
  await succeed(['keygen', spare]);
  await openHomeStore(
    readHome(spare, { committee, listen: { host: '127.0.0.1', port: 0 } }),
    'hotstuff',
    {},
  ).then(({ store }) => store.close());
  writeFileSync(file, `mode: overlay\ncommittee: ${committee}\nlisten: 0\n`);
  await expectRefusal(['node', '--home', spare, '--config', file], 2, 'write `mode: hotstuff` in node.yaml');
  expect(readConfig(spare, { config: file, mode: 'hotstuff' }).mode).toBe('hotstuff');
});

test('the wrong way to change an epoch names the right one', async () => {
  await expectRefusal(['epoch', 'install', cluster.committeeFile, '--home', home], 1, 'tawa epoch approve');
});

test('keys are never overwritten', async () => {
  const keys = readFileSync(join(home, 'keys.json'));
  await expectRefusal(['init', cluster.folder, '--members', 2], 2, 'already exists');
  await expectRefusal(['keygen', home], 2, 'already exists');
  expect(readFileSync(join(home, 'keys.json'))).toEqual(keys);
});

test('two processes cannot share a home, and the first goes on', async () => {
  await expectRefusal(['node', '--home', home], 1, /in use/);
  expect(JSON.parse(await succeed(['status', '--home', home, '--json']))).toMatchObject({
    member: 0,
    epoch: 0,
    leader: 0,
    parent: null,
    children: [],
  });
});

test('a missing node and a port in use each exit 1 with the cause', async () => {
  const other = await initCluster({ members: 1 });
  const blocker = createServer();
  onTestFinished(() => other.stop().finally(() => blocker.close()));
  expect(readEpoch(other.committeeFile).committee.chain).not.toBe(
    readEpoch(cluster.committeeFile).committee.chain,
  );
  await expectRefusal(['status', '--home', other.home(0)], 1, 'no node answers');
  await new Promise<void>((done) => blocker.listen(0, '127.0.0.1', done));
  const taken = `127.0.0.1:${(blocker.address() as { port: number }).port}`;
  for (const flag of ['--listen', '--api', '--http']) {
    await expectRefusal(
      ['node', '--home', other.home(0), flag, taken],
      1,
      new RegExp(`^tawa: .*${taken}.* in use.*\n$`),
    );
  }
});

test('a file as Windows saves it gives its lines, and an oversized line stops all of its file', async () => {
  writeFileSync(path('large.txt'), `fine\n${'x'.repeat(1001)}\n`);
  await expectRefusal(
    ['submit', '--home', home, path('large.txt')],
    2,
    /line 2 .*1001 bytes.*1000.*Nothing was submitted/,
  );
  writeFileSync(path('windows.txt'), Buffer.from('\ufeffcafé\r\n\r\ncafé\r\n', 'utf16le'));
  expect(await succeed(['submit', '--home', home, path('windows.txt')])).toContain(
    'Committed 3 transactions',
  );
  await succeed(['submit', '--home', home], 'x'.repeat(1000));
  expect(await succeed(['log', '--home', home])).toBe(`café\n\ncafé\n${'x'.repeat(1000)}\n`);
});

test('a transaction cannot pass for two lines, and a repeated key commits once', async () => {
  const submit = () => cluster.client(0).log.submit([Buffer.from('a\nb')], { key: 'once' });
  const [receipt] = await submit();
  expect(await submit()).toEqual([receipt]);
  expect(await succeed(['log', '--home', home, '--from', receipt!.height, '--heights'])).toBe(
    `${receipt!.height}\ta\\nb\n`,
  );
  await expectRefusal(['proof', '--home', home, '--height', 9999], 1, 'not committed yet');
});

test('`log --follow` prints new commits, and ends quietly when its reader leaves', async () => {
  const follower = launch(['log', '--home', home, '--follow']);
  await cluster.client(0).log.submit([Buffer.from('news')]);
  await until('the follower has printed it', () => follower.output.stdout.endsWith('news\n'));
  follower.child.stdout!.destroy();
  await cluster.client(0).log.submit([Buffer.from('more')]);
  expect(await follower.ended).toMatchObject({ status: 0, stderr: '' });
});

test('`submit` outlasts kill -9 of its node, and commits each line once', async () => {
  const lines = Array.from({ length: 3000 }, (_, line) => `across ${line} ${'.'.repeat(100)}`);
  const submitter = launch(['submit', '--home', home]);
  submitter.child.stdin!.end(lines.join('\n'));
  await until(
    'the node has the lines',
    async () => (await cluster.client(0).status()).pendingBytes > 0 || submitter.child.exitCode !== null,
  );
  await cluster.kill(0);
  await cluster.start(0);
  expect(await submitter.ended).toMatchObject({ status: 0 });
  expect((await cluster.log(0)).filter((line) => line.startsWith('across'))).toEqual(lines);
});

test("an operator's own keys run in a home whose path is too long for a socket, and reach no log", async () => {
  const own = new Cluster();
  onTestFinished(() => own.stop());
  const deep = join(own.folder, 'd'.repeat(120));
  own.home = () => deep;
  const entry = await succeed(['keygen', own.folder + '/alice', '--name', 'Alice: "first"']);
  renameSync(own.folder + '/alice', deep);
  writeFileSync(join(deep, 'committee.yaml'), `chain: own\nmembers:\n${entry}`);
  await own.start(0, '--listen', '127.0.0.1:0', '--log-level', 'debug');
  await succeed(['submit', '--home', deep], 'hello\n');
  expect((await own.client(0).epoch()).members[0]!.name).toBe('Alice: "first"');

  const { status, stderr } = await own.kill(0, 'SIGTERM');
  const { nodeSeed, blsSecret } = JSON.parse(readFileSync(join(deep, 'keys.json'), 'utf8'));
  expect(status).toBe(0);
  expect(
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg),
  ).toEqual(expect.arrayContaining(['started', 'stopping']));
  for (const secret of [nodeSeed, blsSecret]) expect(entry + stderr).not.toContain(secret);
  expect(readdirSync(deep).sort()).toEqual(['committee.yaml', 'keys.json', 'node.yaml', 'store']);
});
