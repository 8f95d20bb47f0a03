/** Keystores, and limits at their edges, through the real commands. */
import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { eipVector, PASSWORD, PUBLIC_KEY, SECRET } from '../crypto/keystore-vectors.js';
import {
  type Cluster,
  initCluster,
  launch,
  run,
  startCluster,
  succeed,
  temporaryFolder,
} from '../support/cluster.js';

const scratch = temporaryFolder();
afterAll(scratch.remove);

function file(name: string, content?: string | Buffer): string {
  if (content !== undefined) writeFileSync(join(scratch.path, name), content, { mode: 0o600 });
  return join(scratch.path, name);
}

async function expectRefusal(ended: ReturnType<typeof run>, words: string): Promise<void> {
  const { status, stderr } = await ended;
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(words)]);
  expect(status).toBe(2);
}

describe('keystores', () => {
  test('an imported key keeps its identity, and stands nowhere in plain', async () => {
    const keystore = ['--import-keystore', file('keystore.json', JSON.stringify(eipVector('pbkdf2')))];
    const password = ['--password-file', file('new', 'hunter2\n')];
    await expectRefusal(run(['keygen', file('bob'), ...keystore]), 'needs --password-file');
    await expectRefusal(run(['keygen', file('bob'), ...keystore, ...password]), 'is wrong');
    expect(existsSync(file('bob'))).toBe(false);

    const old = ['--import-password-file', file('old', PASSWORD)];
    expect(await succeed(['keygen', file('bob'), ...keystore, ...password, ...old])).toContain(PUBLIC_KEY);
    const names = readdirSync(file('bob')).filter((name) => name.endsWith('.json'));
    expect(names.sort()).toEqual(['bls-keystore.json', 'keys.json', 'node-keystore.json']);
    for (const name of names)
      expect(readFileSync(file(`bob/${name}`), 'utf8')).not.toMatch(new RegExp(`${SECRET}|hunter2|nodeSeed`));
  });

  test('a member whose keys were protected commits, and starts with no other password', async () => {
    const cluster = await initCluster({ members: 1 });
    onTestFinished(() => cluster.stop());
    const home = ['--home', cluster.home(0)];
    await succeed(['protect-keys', ...home, '--password-file', file('right', 'hunter2')]);
    const wrong = launch(['node', ...home], { env: { TAWA_PASSWORD_FILE: file('wrong', 'hunter3') } });
    onTestFinished(() => void wrong.child.kill());
    await expectRefusal(wrong.ended, 'is wrong, or the keystore is damaged');
    await cluster.start(0);
    expect(await succeed(['submit', ...home], 'hello\n')).toContain('Committed 1 transaction');
  });
});

describe('a limit holds at its edge, and past it gets one line and writes nothing', () => {
  const stakes = (stake: bigint) => file(`${stake}.yaml`, `zones: { a: { members: [${stake}] } }`);
  const zones = (length: number) =>
    file(`${length}.yaml`, `zones: { ${'z'.repeat(length)}: { members: 1 } }`);
  test.each<[string, unknown, unknown, string]>([
    ['keygen --weight', 2n ** 128n - 1n, 2n ** 128n, 'below 2^128'],
    ['init --members 1 --term-blocks', 2 ** 31 - 1, 2 ** 31, 'from 0 to 2147483647'],
    ['init --members 1 --block', '1MiB', 2 ** 20 + 1, 'at most 1048576 bytes'],
    ['init --members 2 --base-port', 65_534, 65_535, 'leaves no room'],
    ['init --topology', stakes(2n ** 128n - 1n), stakes(2n ** 128n), 'below 2^128'],
    ['init  --topology', zones(128), zones(129), 'at most 128 characters'],
  ])('%s', async (call, edge, past, words) => {
    const folder = file(call.replace(/\W/g, '_'));
    await expectRefusal(run([...call.split(/ +/), past, folder]), words);
    expect(existsSync(folder)).toBe(false);
    await succeed([...call.split(/ +/), edge, folder]);
  });
});

test.each(['name', 'zone'])('keygen warns of a %s that a committee file would refuse', async (field) => {
  const keygen = (length: number) => run(['keygen', file(field + length), `--${field}`, 'n'.repeat(length)]);
  expect(await keygen(128)).toMatchObject({ status: 0, stderr: expect.not.stringContaining('warning') });
  expect(await keygen(129)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(`warning: .* ${field}: .*at most 128 characters`),
  });
});

describe('input for a log', () => {
  let cluster: Cluster;
  beforeAll(async () => void (cluster = await startCluster({ members: 1, init: ['--block', '1MiB'] })));
  afterAll(() => cluster.stop());
  const submit = (...args: string[]) => ['submit', '--home', cluster.home(0), ...args];

  test('a line may fill the largest block, and no more, and its proof verifies', async () => {
    await expectRefusal(run(submit(), 'x'.repeat(2 ** 20 + 1)), 'line 1 is too large: it has 1048577 bytes');
    const { lastHeight } = JSON.parse(await succeed(submit('--json'), 'x'.repeat(2 ** 20)));
    const proof = await succeed(['proof', '--home', cluster.home(0), '--height', lastHeight]);
    expect(await succeed(['verify', '--committee', cluster.committeeFile, '-'], proof)).toContain('Valid');
  });

  test('300 MB without a line break get one line', async () => {
    const endless = file('endless', Buffer.alloc(300e6, 'x'));
    onTestFinished(() => truncateSync(endless));
    await expectRefusal(
      run(submit(endless)),
      'line 1 is too large: it has over 256 MiB. Nothing was submitted',
    );
  });

  test('a proof on a pipe that never ends is refused at its limit', async () => {
    const { child, ended } = launch(['verify', '--committee', cluster.committeeFile, '-']);
    onTestFinished(() => void child.kill());
    child.stdin?.on('error', () => {}).write(Buffer.alloc(257 << 20, ' '));
    await expectRefusal(ended, 'larger than the limit');
  });

  test('a line in a doubtful encoding draws a warning', async () => {
    const { status, stderr } = await run(submit(file('polish', Buffer.from('Wroc³aw\n', 'latin1'))));
    expect(stderr).toMatch(/^tawa: warning: .*polish:1: .* it reads "Wroc³aw"/);
    expect(status).toBe(0);
  });
});
