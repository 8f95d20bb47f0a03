/** Each way out that docs/operations.md gives, step by step. */
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { sha256 } from '../../../src/runtime/index.js';
import { type Cluster, run, succeed, until } from '../../support/cluster.js';
import { commit, committeeOf, diagnosed, doctor, has, served, startAll, variant } from './support.js';

const epoch = (cluster: Cluster, member: number, ...args: unknown[]) =>
  run(['epoch', ...args, '--home', cluster.home(member)]);

function moveStore(cluster: Cluster, member: number, from: string, to: string) {
  renameSync(join(cluster.home(member), from), join(cluster.home(member), to));
}

async function certify(cluster: Cluster, members: number[], epoch: number, view = 0) {
  const round = { epoch, view, sequence: 1, phase: 0 };
  for (const member of members) {
    await diagnosed(cluster, member, ({ reached }) => reached.length === members.length);
    await cluster.client(member).overlay.enterView({ epoch, view, leader: 0 });
  }
  const { quorum } = cluster.client(members[0]).overlay.aggregate(round);
  await Promise.all(members.map((member) => cluster.client(member).overlay.vote(round, sha256('digest'))));
  return (await quorum).signers;
}

test('approve warns if those that carry over and are reachable are no quorum, and a dry run approves nothing', async () => {
  const cluster = await committeeOf({ members: 4 });
  await startAll(cluster, [0, 1, 2]);
  await diagnosed(cluster, 0, ({ reached, unreachable }) => reached.length === 3 && unreachable.length === 1);
  const [entry] = parse(await succeed(['keygen', join(cluster.folder, 'new'), '--address', '127.0.0.1:1']));
  const replacing = (member: number) =>
    variant(cluster, `without-${member}.yaml`, (next) => {
      next.epoch = 1;
      next.members[member] = entry;
      next.members[0].zone = 'north';
      next.settings.reshuffle = true;
    });

  const [safe, risky, skipping] = await Promise.all([
    epoch(cluster, 0, 'approve', replacing(3), '--dry-run'),
    epoch(cluster, 0, 'approve', replacing(2), '--dry-run', '--json'),
    epoch(
      cluster,
      0,
      'approve',
      variant(cluster, 'far.yaml', (next) => (next.epoch = 2)),
      '--dry-run',
    ),
  ]);
  expect(safe).toMatchObject({ status: 0, stderr: '' });
  for (const line of [
    'Would approve epoch 1',
    'member-0: zone changes from local to north',
    'new joins, at 127.0.0.1:1',
    'member-3 leaves',
    'reshuffle changes from false to true',
  ])
    expect(safe.stdout).toContain(line);
  const warning =
    /\(member-0 and member-1\) are no quorum of epoch 1.*for good.*new: new; unreachable: member-3/;
  expect(JSON.parse(risky.stdout)).toMatchObject({
    dryRun: true,
    warnings: [expect.stringMatching(warning)],
  });
  expect(skipping).toMatchObject({ status: 2, stderr: expect.stringContaining('cannot be the next epoch') });
  expect((await cluster.client(0).status()).diagnosis.approvals).toEqual([]);

  const approved = await epoch(cluster, 0, 'approve', replacing(2));
  expect(approved).toMatchObject({ status: 0, stderr: expect.stringMatching(warning) });
  expect(approved.stdout).toContain(
    `Approved epoch 1, with 4 members and the hash ${JSON.parse(risky.stdout).hash}.`,
  );
});

test('a mistyped sidecar epoch is taken back, or once signed in, left behind by all', async () => {
  const cluster = await committeeOf({ members: 2, mode: 'overlay' });
  await startAll(cluster, [0, 1]);
  const numbered = (number: number, reshuffle = false) =>
    variant(
      cluster,
      `${number}-${reshuffle}.yaml`,
      (next) => ((next.epoch = number), (next.settings.reshuffle = reshuffle)),
    );
  const installEverywhere = async (file: string) => {
    for (const { status } of await Promise.all(
      [0, 1].map((member) => epoch(cluster, member, 'install', file)),
    ))
      expect(status).toBe(0);
  };
  await certify(cluster, [0, 1], 0);

  expect((await epoch(cluster, 1, 'install', numbered(10))).stderr).toContain('is the number mistyped?');
  expect(has('epochs-differ')(await diagnosed(cluster, 0, has('epochs-differ'))).cause).toContain(
    'member-1 has 10',
  );
  expect((await epoch(cluster, 1, 'revert')).stderr).toContain('in use');
  await cluster.kill(1);
  expect((await epoch(cluster, 1, 'revert')).stdout).toContain('Took back epoch 10');
  await cluster.start(1);
  const round = { epoch: 0, view: 0, sequence: 1, phase: 0 };
  await expect(cluster.client(1).overlay.vote(round, sha256('rival'))).rejects.toThrow('another vote');

  await Promise.all([
    epoch(cluster, 0, 'install', numbered(1)),
    epoch(cluster, 1, 'install', numbered(1, true)),
  ]);
  await diagnosed(cluster, 0, has('wrong-file'));
  await cluster.client(1).overlay.vote({ ...round, epoch: 1 }, sha256('digest'));
  await cluster.kill(1);
  expect(await epoch(cluster, 1, 'revert')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('has signed in epoch 1'),
  });
  await cluster.start(1);
  await installEverywhere(numbered(2));
  await installEverywhere(numbered(3));
  expect(await certify(cluster, [0, 1], 3)).toEqual([0, 1]);
});

test('a needed member that lost its store says that it cannot recover, and a new chain goes on', async () => {
  const cluster = await committeeOf({ members: 2 });
  await startAll(cluster, [0, 1]);
  await commit(cluster, 0, 'old');
  const loseStore = async (keptAs: string) => {
    await cluster.kill(1);
    moveStore(cluster, 1, 'store', keptAs);
    await cluster.start(1, '--lost-store');
  };
  await loseStore('mislaid');
  const report = await doctor(cluster, 1);
  expect(report.status).toBe(1);
  expect(has('cannot-recover')(report).remedy).toContain('new chain');
  const status = await succeed(['status', '--home', cluster.home(1)]);
  expect(status).toContain('will never vote again');
  expect(status).not.toContain('signs again');
  expect(await served(cluster, 1, 'readyz')).toContain('cannot recover');
  await expect(commit(cluster, 1, 'refused')).rejects.toThrow('cannot recover');

  // The very store turns up again.
  await cluster.kill(1);
  moveStore(cluster, 1, 'store', 'unused');
  moveStore(cluster, 1, 'mislaid', 'store');
  await cluster.start(1);
  await commit(cluster, 1, 'found');

  await loseStore('burnt');
  await startNewChain(cluster, [0, 1]);
});

test('the survivors of a lost third start a new chain, and the old log stays provable', async () => {
  const cluster = await committeeOf({ members: 3 });
  await startAll(cluster, [0, 1, 2]);
  const [{ height }] = await commit(cluster, 0, 'old');
  await cluster.kill(2);
  await diagnosed(cluster, 0, has('no-quorum'));
  expect(await succeed(['log', '--home', cluster.home(0)])).toContain('old');
  const proof = join(cluster.folder, 'proof.json');
  writeFileSync(proof, await succeed(['proof', '--home', cluster.home(0), '--height', height]));
  const file = await startNewChain(cluster, [0, 1]);
  expect((await run(['verify', proof, '--committee', cluster.committeeFile])).status).toBe(0);
  expect((await run(['verify', proof, '--committee', file])).status).toBe(1);
});

test('sidecars go on without a lost third, and with a needed member that lost its store', async () => {
  const cluster = await committeeOf({ members: 3, mode: 'overlay' });
  await startAll(cluster, [0, 1]);
  const file = variant(cluster, 'two.yaml', (next) => ((next.epoch = 1), next.members.pop()));
  await Promise.all([0, 1].map((member) => epoch(cluster, member, 'install', file)));
  expect(await certify(cluster, [0, 1], 1)).toEqual([0, 1]);

  await cluster.kill(1);
  moveStore(cluster, 1, 'store', 'burnt');
  await cluster.start(1, '--lost-store', '--committee', file);
  expect(has('recovering')((await cluster.client(1).status()).diagnosis).remedy).toContain(
    'without a certificate',
  );
  await cluster.client(1).overlay.enterView({ epoch: 1, view: 0, leader: 0 });
  expect(await certify(cluster, [0, 1], 1, 1)).toEqual([0, 1]);
});

async function startNewChain(cluster: Cluster, members: number[]) {
  const file = variant(cluster, 'second.yaml', (next) => {
    next.chain += '-2';
    next.members = members.map((member) => next.members[member]);
  });
  for (const member of members) {
    await cluster.kill(member);
    moveStore(cluster, member, 'store', 'store.old');
  }
  await startAll(cluster, members, '--committee', file, '--create-store');
  await commit(cluster, 1, 'new');
  await until('the new log has only its own', async () => (await cluster.log(0)).join() === 'new');
  return file;
}
