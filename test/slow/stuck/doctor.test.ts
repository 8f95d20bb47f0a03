import { chmodSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePorts } from '../../../src/node/home/ports.js';
import { run, succeed, until } from '../../support/cluster.js';
import { loadRelease } from '../builds.js';
import { commit, committeeOf, diagnosed, doctor, has, logged, served, startAll, variant } from './support.js';

const containing = (text: string) => expect.stringContaining(text);

test('a wrong address is named on both sides, though the member hides it by dialling out', async () => {
  const cluster = await committeeOf({ members: 2 });
  const listed = /address: (\S+)/g;
  const addresses = [...readFileSync(cluster.committeeFile, 'utf8').matchAll(listed)].map(([, one]) => one);
  const port = (await freePorts(3)).find((one) => !addresses.includes(`127.0.0.1:${one}`));
  await Promise.all([cluster.start(0), cluster.start(1, '--listen', `127.0.0.1:${port}`)]);
  await diagnosed(cluster, 0, ({ reached }) => reached.length === 2);

  const [there, here] = await Promise.all([doctor(cluster, 0), doctor(cluster, 1)]);
  expect(there).toMatchObject({ status: 1, codes: ['wrong-address'] });
  expect(there.problems[0]).toMatchObject({
    members: [1],
    cause: containing(`member-1 at ${addresses[1]} (the connection was refused`),
    remedy: containing('`listen`'),
  });
  expect(there.peers[1]).toMatchObject({ answers: false, connected: true });
  expect(here.problems).toMatchObject([{ code: 'wrong-address', cause: containing('its own address') }]);

  // Now member 1 takes the address of member 0, whose own node is down.
  await Promise.all([cluster.kill(0), cluster.kill(1)]);
  await cluster.start(1, '--listen', addresses[0]);
  expect(has('wrong-address')(await doctor(cluster, 0)).cause).toContain('member-1 answers at its address');
});

test('a wrong file is blamed on the member that has it, and the remedy works', async () => {
  const cluster = await committeeOf({ members: 4 });
  const wrong = variant(cluster, 'wrong.yaml', ({ members }) => (members[0].zone = 'elsewhere'));
  await Promise.all([startAll(cluster, [0, 1, 2]), cluster.start(3, '--committee', wrong)]);
  await diagnosed(cluster, 0, (found) => has('wrong-file')(found) && found.reached.length === 3);
  await diagnosed(cluster, 3, (found) => has('wrong-file')(found)?.members.length === 3);

  const [there, here] = await Promise.all([doctor(cluster, 0), doctor(cluster, 3)]);
  expect(there).toMatchObject({ status: 1, codes: ['wrong-file'] });
  expect(there.problems[0]).toMatchObject({
    cause: expect.stringMatching(/member-3 .*committee or topology for epoch 0 differs/),
    remedy: containing('give member-3 the right ones'),
  });
  expect(has('wrong-file')(here).remedy).toContain("This node's file is probably the wrong one");
  expect(here.codes).toContain('file-changed');

  await cluster.kill(3);
  expect((await doctor(cluster, 3)).codes).toEqual(['wrong-store', 'node-down']);
  renameSync(join(cluster.home(3), 'store'), join(cluster.home(3), 'store.old'));
  await cluster.start(3, '--lost-store');
  await diagnosed(cluster, 3, ({ problems, reached }) => problems.length === 0 && reached.length === 4);
});

test('a dead third shows in the log, the status, the metrics, the page and the doctor, until it is back', async () => {
  const cluster = await committeeOf({ members: 4 });
  await startAll(cluster, [0, 1, 2, 3]);
  await commit(cluster, 0, 'first');
  const { leader } = await cluster.client(0).status();
  const [watcher, second] = [0, 1, 2, 3].filter((member) => member !== leader);
  await diagnosed(cluster, watcher, ({ reached }) => reached.length === 4);
  expect(await doctor(cluster, watcher)).toMatchObject({ status: 0, healthy: true, codes: [] });

  await cluster.kill(leader);
  await commit(cluster, watcher, 'second');
  expect(await logged(cluster, watcher, 'view-failed')).toMatchObject({ level: 'warn' });
  await cluster.kill(second);
  const dead = [leader, second].sort();
  const names = `member-${dead[0]} and member-${dead[1]}`;
  expect(await logged(cluster, watcher, 'no-quorum', `cannot reach ${names}, with 2 of`)).toMatchObject({
    level: 'warn',
  });
  await logged(cluster, watcher, 'unreachable', `member-${leader} at`);
  await diagnosed(
    cluster,
    watcher,
    ({ reached, unreachable }) =>
      reached.length === 2 &&
      unreachable.length === 2 &&
      unreachable.every(({ reason }) => reason.includes('refused')),
  );
  expect(await succeed(['status', '--home', cluster.home(watcher)])).toMatch(
    /voting, but without a quorum\nquorum +unreachable \(2 of 4 reached, 2 unreachable\)[^]*connection was refused/,
  );
  const metrics = await served(cluster, watcher, 'metrics');
  expect(metrics).toContain('\ntawa_quorum_reachable 0\n');
  expect(metrics).toContain(`\ntawa_peer_unreachable{member="member-${second}",kind="connection"} 1\n`);
  expect(await served(cluster, watcher)).toContain(`no quorum is reachable: this node cannot reach ${names}`);
  const report = await doctor(cluster, watcher);
  expect(report).toMatchObject({ status: 1, healthy: false, codes: ['no-quorum', 'unreachable'] });
  expect(report.problems[0]).toMatchObject({ members: dead, remedy: containing('Bring back') });

  await startAll(cluster, dead);
  await diagnosed(
    cluster,
    watcher,
    ({ quorum, problems }) => quorum === 'reachable' && problems.length === 0,
  );
  await until('the log says so', () =>
    cluster.nodes.get(watcher)!.output.stderr.includes('no longer so: no quorum'),
  );
});

test('an absent host is named, also to a remote doctor, for as long as none subscribes', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  await cluster.start(0);
  expect(await doctor(cluster, 0)).toMatchObject({
    status: 1,
    problems: [
      { code: 'no-host', cause: containing('no host is attached'), remedy: containing('Start the host') },
    ],
  });
  const remote = await run(['doctor', '--address', join(cluster.home(0), 'api.sock')]);
  expect(remote).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/skipped +files[^]*fault +no host/),
  });
  expect(await served(cluster, 0, 'metrics')).toContain('\ntawa_host_attached 0\n');
  await logged(cluster, 0, 'no-host');

  const host = new AbortController();
  const events = cluster.client(0).overlay.subscribe({ signal: host.signal });
  void events[Symbol.asyncIterator]()
    .next()
    .catch(() => {});
  await diagnosed(cluster, 0, ({ host, problems }) => host === 'attached' && problems.length === 0);
  host.abort();
  await diagnosed(cluster, 0, has('no-host'));
});

test('a split approval is named at a member that approved nothing, and approving again mends it', async () => {
  const cluster = await committeeOf({ members: 4 });
  await startAll(cluster, [0, 1, 2, 3]);
  const one = variant(cluster, 'one.yaml', (next) => (next.epoch = 1));
  const other = variant(
    cluster,
    'other.yaml',
    (next) => ((next.epoch = 1), (next.settings.reshuffle = true)),
  );
  const approve = async (member, file) =>
    JSON.parse(
      await succeed(['epoch', 'approve', file, '--home', cluster.home(member), '--json']),
    ).hash.slice(0, 12);

  const [first] = await Promise.all([approve(0, one), approve(1, one)]);
  await diagnosed(cluster, 3, (found) => has('pending-approval')(found)?.members.join() === '2,3');
  const second = await approve(2, other);
  await diagnosed(cluster, 3, has('split-approval'));
  const report = await doctor(cluster, 3);
  expect(report.status).toBe(1);
  expect(has('split-approval')(report)).toMatchObject({
    cause: `epoch 1 is approved as 2 different files: ${first} by member-0 and member-1; ${second} by member-2`,
    remedy: containing('tawa epoch approve'),
  });
  expect(await served(cluster, 3, 'metrics')).toContain('\ntawa_epoch_approved_files 2\n');

  await approve(2, one);
  await until('the epoch begins', async () => (await cluster.client(3).status()).epoch === 1);
  expect((await cluster.client(3).status()).diagnosis.approvals).toEqual([]);
  await cluster.kill(3);
  expect((await doctor(cluster, 3)).checks[2].detail).toBe('sound, of mode hotstuff, in epoch 1');
});

test('with the node down, it finds bad files and a bad store, and leaves the home as it was', async () => {
  const cluster = await committeeOf({ members: 1, mode: 'overlay' });
  await cluster.start(0);
  await cluster.kill(0);
  const inHome = (...path) => join(cluster.home(0), ...path);
  const contents = () =>
    readdirSync(inHome(), { recursive: true }).map((name) => [name, statSync(inHome(name)).mtimeMs]);
  const before = contents();
  expect((await doctor(cluster, 0)).problems).toMatchObject([
    { code: 'node-down', remedy: containing(`tawa node --home ${inHome()} --mode overlay`) },
  ]);
  expect(contents()).toEqual(before);

  writeFileSync(inHome('store', 'STAMP'), 'nonsense');
  expect((await doctor(cluster, 0)).problems[0]).toMatchObject({
    code: 'bad-store',
    cause: containing(`${inHome('store')} is damaged`),
    remedy: containing('--lost-store'),
  });
  renameSync(inHome('store'), inHome('gone'));
  expect((await doctor(cluster, 0)).problems[0].cause).toContain('is missing');
  chmodSync(inHome('keys.json'), 0o644);
  expect((await doctor(cluster, 0)).problems[0]).toMatchObject({
    code: 'bad-files',
    cause: containing('chmod 600'),
  });
});

test('a paused node is told from a dead one', async () => {
  const cluster = await committeeOf({ members: 1 });
  const { child } = await cluster.start(0);
  child.kill('SIGSTOP');
  expect(await doctor(cluster, 0)).toMatchObject({ status: 1, codes: ['node-frozen'] });
});

test('a released node is examined from outside, and takes the dry run of an epoch by its address', async () => {
  const cluster = await (await loadRelease()).initCluster({ members: 2, mode: 'overlay' });
  onTestFinished(() => cluster.stop());
  await cluster.start(0);
  const report = await doctor(cluster, 0);
  expect(report.codes).toEqual(expect.arrayContaining(['old-release', 'no-quorum']));
  expect(report.peers).toMatchObject([{ answers: true }, { answers: false, connected: null }]);

  const next = variant(cluster, 'next.yaml', (document) => (document.epoch = 1));
  const install = ['epoch', 'install', next, '--address', join(cluster.home(0), 'api.sock'), '--json'];
  expect(JSON.parse(await succeed([...install, '--dry-run']))).toMatchObject({ dryRun: true });
  expect((await cluster.client(0).status()).epoch).toBe(0);
  await succeed(install);
  expect((await cluster.client(0).status()).epoch).toBe(1);
});
