import { describe, expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/index.js';
import { messageCodec } from '../../src/hotstuff/chain/messages.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { commit, commitEach, expectLogs, startCluster, texts, views } from './support.js';

const POLICIES = [0, 1, 4].flatMap((termBlocks) =>
  ['three-chain', 'two-chain'].map((commitRule) => ({ termBlocks, commitRule, reshuffle: termBlocks === 1 })),
);

describe.each(POLICIES)('with terms of $termBlocks and the $commitRule rule', (settings) => {
  test('transactions commit in order, the last without more traffic, and no view fails', async () => {
    const cluster = await startCluster({ settings });
    const causes = new Set();
    cluster.on('view', ({ event }) => causes.add(event.cause));
    const receipts = await commit(cluster, 5, texts('t', 1000));
    await expectLogs(cluster, texts('t', 1000));
    const { height, index } = receipts[777];
    const block = (await cluster.readLog(2))[height - 1];
    expect(String(block.batches.flatMap((batch) => batch.transactions())[index])).toBe('t777');
    expect(causes).not.toContain('timeouts');
  });

  test('each transaction commits once when the leader dies under it', async () => {
    const cluster = await startCluster({ settings });
    const { committed } = cluster.submit(6, ...texts('t', 1000));
    await cluster.runToHeight(3);
    const leader = cluster.leader() === 6 ? 5 : cluster.leader();
    cluster.crash(leader);
    await cluster.settle(committed);
    await cluster.start([leader]);
    await expectLogs(cluster, texts('t', 1000));
  });

  test('an idle committee neither changes views nor writes', async () => {
    const cluster = await startCluster({ settings });
    await commit(cluster, 3, ['one']);
    await cluster.runFor(10_000);
    const state = () => ({
      views: views(cluster),
      disks: cluster.machines.map(({ disk }) => JSON.stringify([...disk.contents])),
    });
    const before = state();
    await cluster.runFor(120_000);
    expect(state()).toEqual(before);
  });

  test('accepted transactions survive a crash of the whole committee', async () => {
    const cluster = await startCluster({ settings });
    await cluster.settle(cluster.submit(4, ...texts('t', 1000)).accepted);
    await cluster.runToHeight(2);
    cluster.crash(...cluster.running());
    await cluster.start();
    await commit(cluster, 4, ['after']);
    await expectLogs(cluster, [...texts('t', 1000), 'after']);
  });
});

test.each([1, 2, 3, 4])('a committee of %i commits', async (members) => {
  const cluster = await startCluster({ members });
  await commit(cluster, members - 1, ['', 'same', 'same']);
  await expectLogs(cluster, ['', 'same', 'same']);
});

test('one block per leader commits when every fourth leader is down', async () => {
  const cluster = await startCluster({
    members: 4,
    settings: { termBlocks: 1 },
    hotstuff: { recordClosings: false },
  });
  cluster.crash(cluster.genesis.schedule.leaderOf(3));
  await commitEach(cluster, cluster.running()[0], texts('t', 5));
  await expectLogs(cluster, texts('t', 5));
});

test('a leader that censors one member is replaced, though it keeps committing', async () => {
  const cluster = await startCluster();
  const leader = cluster.leader();
  const victim = (leader + 1) % 7;
  const victimKey = Buffer.from(cluster.genesis.committee.member(victim).nodeKey);
  cluster.network.filter = (_from, to, frame) => {
    const { direct } = frameCodec.decode(frame);
    const { batch, overdue } = (direct && messageCodec.decode(direct)) ?? {};
    return to.id !== leader || !victimKey.equals((batch ?? overdue)?.origin ?? Buffer.alloc(0));
  };
  for (let tick = 0; tick < 300; tick++)
    cluster.at(cluster.nowMs + 50 * tick, () => cluster.submit(leader, `noise${tick}`));
  await commit(cluster, victim, ['censored'], 14_000);
  expect(cluster.leader()).not.toBe(leader);
  expect((await cluster.transactions(victim)).filter((text) => text === 'censored')).toHaveLength(1);
});

test('a call repeated with its key adds nothing, also after a restart', async () => {
  const cluster = await startCluster();
  const transactions = texts('t', 200).map((text) => Buffer.from(text));
  await cluster.settle(cluster.hotstuff(3).submit(transactions, 'key').accepted);
  cluster.crash(3);
  await cluster.start([3]);
  const receipts = await cluster.settle(cluster.hotstuff(3).submit(transactions, 'key').committed);
  cluster.crash(3);
  await cluster.start([3]);
  expect(await cluster.settle(cluster.hotstuff(3).submit(transactions, 'key').committed)).toEqual(receipts);
  expect(receipts).toHaveLength(200);
  expect(() => cluster.hotstuff(3).submit([Buffer.from('other')], 'key')).toThrow(/already used/);
  await expectLogs(cluster, texts('t', 200));
});

test('a full mempool pushes back, and takes more once it has drained', async () => {
  const cluster = await startCluster({ members: 4, settings: { blockBytes: 1 << 20 } });
  const megabyte = Buffer.alloc((1 << 20) - LOG_LIMITS.transactionOverheadBytes);
  const calls = Array.from(
    { length: LOG_LIMITS.outboxBytes >> 20 },
    () => cluster.submit(2, megabyte).committed,
  );
  expect(() => cluster.submit(2, 'more')).toThrow(expect.objectContaining({ code: 'exhausted' }));
  expect(() => cluster.submit(2, Buffer.alloc((1 << 20) + 1))).toThrow(/a block holds 1048576/);
  await cluster.settle(Promise.all(calls));
  expect(cluster.hotstuff(2).status().pendingBytes).toBe(0);
  expect(await commit(cluster, 2, ['more'])).toHaveLength(1);
});
