import { expect, test } from 'vitest';
import { LOG_LIMITS, verifyLogProof } from '../../src/hotstuff/index.js';
import { commit, commitEach, expectLogs, startCluster, texts } from './support.js';

const follower = (cluster) => (cluster.leader() + 3) % 7;
const verify = (cluster, proof) =>
  cluster.settle(
    verifyLogProof(cluster.life(0).cryptography, cluster.genesis, cluster.chain.decodeEpoch, proof),
  );

/** Shows that a member votes: with two others down, nothing commits without it. */
async function expectToVote(cluster, id) {
  const others = cluster.running().filter((other) => other !== id && other !== cluster.leader());
  cluster.crash(...others.slice(0, 2));
  expect(await commit(cluster, id, ['needs its vote'])).toHaveLength(1);
}

test('a member that was down catches up in an idle committee, can prove every block, and votes again', async () => {
  const cluster = await startCluster();
  const late = follower(cluster);
  await commit(cluster, late, ['first']);
  cluster.crash(late);
  await commit(cluster, cluster.leader(), texts('t', 9000));
  expect(cluster.height(cluster.leader())).toBeGreaterThan(200);
  await cluster.start([late]);
  await expectLogs(cluster, ['first', ...texts('t', 9000)]);
  for (let height = 1; height <= cluster.height(late); height += 7) {
    expect((await verify(cluster, await cluster.settle(cluster.hotstuff(late).proof(height)))).height).toBe(
      height,
    );
  }
  await expectToVote(cluster, late);
});

test('a proof fails once a header, a signer, the signature or the body is changed', async () => {
  const cluster = await startCluster();
  await commit(cluster, 0, texts('t', 300));
  const good = await cluster.settle(cluster.hotstuff(0).proof(2));
  const flip = (bytes, at = bytes.length - 1) =>
    Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ 1 : byte));
  const { chain, links, certificate } = good.proof;
  const signers = certificate.signers.constructor.of(...certificate.signers.members.slice(1));
  const changes = [
    { chain: [flip(chain[0], 10), ...chain.slice(1)] },
    { links: [flip(links[0], 10), links[1]] },
    { links: [links[0], flip(links[1], 10)] },
    { links: [links[0]] },
    { certificate: { ...certificate, signers } },
    { certificate: { ...certificate, signature: flip(certificate.signature, 3) } },
    { certificate: { ...certificate, round: { ...certificate.round, view: 1 } } },
  ];
  for (const change of changes)
    await expect(verify(cluster, { ...good, proof: { ...good.proof, ...change } })).rejects.toThrow(
      /not valid/,
    );
  await expect(verify(cluster, { ...good, body: flip(good.body) })).rejects.toThrow(/body/);
});

test('retention bounds the disk; a member left behind says so, and resumes only when told to skip', async () => {
  let skipPruned = false;
  const cluster = await startCluster({ hotstuff: () => ({ retainBlocks: 20, skipPruned }) });
  const late = follower(cluster);
  const leader = cluster.leader();
  await commit(cluster, late, ['first']);
  cluster.crash(late);
  await commit(cluster, leader, texts('a', 11_000));
  const keys = cluster.machine(leader).disk.contents.size;
  await commit(cluster, leader, texts('b', 5000));
  expect(cluster.machine(leader).disk.contents.size).toBeLessThan(keys + 100);
  await expect(cluster.settle(cluster.hotstuff(leader).read(1, 1))).rejects.toThrow(/no longer held/);

  await cluster.start([late]);
  expect(await cluster.runUntil(() => cluster.hotstuff(late).status().state === 'stranded')).toBe(true);
  cluster.crash(late);
  skipPruned = true;
  await cluster.start([late]);
  await cluster.runUntil(() => cluster.hotstuff(late).status().firstHeight > 100);
  await commit(cluster, late, ['back']);
  expect(await cluster.transactions(late)).toEqual(['back']);
  await expectToVote(cluster, late);
});

test('a member that lost its store and was stranded recovers soon after it is told to skip', async () => {
  let flags = {};
  const cluster = await startCluster({ hotstuff: () => ({ retainBlocks: 20, ...flags }) });
  const id = follower(cluster);
  cluster.crash(id);
  await commit(cluster, cluster.leader(), texts('a', 14_000));
  cluster.machine(id).disk.contents.clear();
  flags = { lostStore: true };
  for (let start = 0; start < 2; start++) {
    await cluster.start([id]);
    expect(await cluster.runUntil(() => cluster.hotstuff(id).status().state === 'stranded')).toBe(true);
    cluster.crash(id);
  }
  flags = { skipPruned: true };
  await cluster.start([id]);
  expect(await cluster.runUntil(() => cluster.hotstuff(id).status().state === 'voting', 60_000)).toBe(true);
  await expectToVote(cluster, id);
});

test.each(['leader', 'follower'])('a %s that lost its store votes only in a later view', async (role) => {
  const lost = new Set();
  const cluster = await startCluster({ hotstuff: ({ id }) => ({ lostStore: lost.has(id) }) });
  const id = role === 'leader' ? cluster.leader() : follower(cluster);
  await commitEach(cluster, id, texts('t', 3));
  cluster.crash(id);
  cluster.machine(id).disk.contents.clear();
  cluster.logs[id].length = 0;
  lost.add(id);
  await cluster.start([id]);
  expect(() => cluster.submit(id, 'early')).toThrow(/recovering/);
  expect(await cluster.runUntil(() => cluster.hotstuff(id).status().state === 'voting')).toBe(true);
  expect(cluster.hotstuff(id).status().lock.view).toBeGreaterThanOrEqual(2);
  await expectToVote(cluster, id);
  await expectLogs(cluster, [...texts('t', 3), 'needs its vote']);
});

test.each([0, 1])(
  'the committee grows and shrinks under load, with terms of %i, and proofs follow it',
  async (termBlocks) => {
    const cluster = await startCluster({ spares: 3, settings: { termBlocks } });
    const calls = [cluster.submit(2, ...texts('a', 1000)).committed];
    const inEpoch = (epoch) =>
      cluster.runUntil(() => cluster.running().every((id) => cluster.hotstuff(id).status().epoch === epoch));
    cluster.approve(cluster.chain.epoch(1, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]));
    expect(await inEpoch(1)).toBe(true);
    calls.push(cluster.submit(2, ...texts('b', 1000)).committed);
    cluster.approve(cluster.chain.epoch(2, [9, 8, 7, 6, 5, 4, 3, 1, 0]));
    expect(await inEpoch(2)).toBe(true);
    await cluster.settle(Promise.all(calls));
    expect(() => cluster.submit(2, 'gone')).toThrow(/not a member/);
    await commit(cluster, 9, ['last']);
    await expectLogs(cluster, [...texts('a', 1000), ...texts('b', 1000), 'last']);
    const epochs = new Set();
    for (let height = 1; height <= cluster.height(8); height++) {
      epochs.add((await verify(cluster, await cluster.settle(cluster.hotstuff(8).proof(height)))).epoch);
    }
    expect([...epochs]).toEqual([0, 1, 2]);
  },
);

test('fewer than a quorum of approvals change nothing', async () => {
  const cluster = await startCluster({ spares: 1 });
  cluster.approve(cluster.chain.epoch(1, [0, 1, 2, 3, 4, 5, 6, 7]), [0, 1, 2, 3]);
  await cluster.runFor(20_000);
  await commit(cluster, 0, ['still here']);
  expect(cluster.hotstuff(0).status().epoch).toBe(0);
  await expect(cluster.hotstuff(0).approve(cluster.chain.epoch(3, [0, 1, 2, 3]))).rejects.toThrow(
    /it is epoch 3/,
  );
});

test('members that the next epoch needs can skip to its start before it has a block', async () => {
  const cluster = await startCluster({
    members: 4,
    spares: 2,
    hotstuff: { retainBlocks: 1, skipPruned: true },
    settings: { blockBytes: 1 },
  });
  cluster.crash(4, 5);
  await commit(cluster, 0, Array(330).fill('t'));
  expect(cluster.height(0)).toBeGreaterThan(LOG_LIMITS.recentHeaders);
  cluster.approve(cluster.chain.epoch(1, [0, 1, 4, 5]));
  await cluster.runUntil(() => cluster.hotstuff(0).status().epoch === 1);
  cluster.crash(1);
  await cluster.start([4, 5]);
  await commit(cluster, 0, ['x']);
  await cluster.runToHeight(cluster.height(0));
  expect(
    cluster.logs[4].flatMap(({ batches }) => batches.flatMap((batch) => batch.transactions().map(String))),
  ).toEqual(['x']);
});
