import { expect, test } from 'vitest';
import { batchCodec, blockBodyCodec, outlineCodec, pack, signBatch } from '../../src/hotstuff/chain/index.js';
import { toHex } from '../../src/runtime/index.js';
import { misbehave } from '../../src/simulator/index.js';
import { direct, sendFrame } from '../failure-cases/support.js';
import { filterMessages, linkShare, load, startBroadcasting, watchOutlines } from '../support/broadcast.js';
import { commit, commitEach, expectLogs, texts, views } from './support.js';

const leafOf = (cluster) => cluster.overlay(0).status().tree.levels.at(-1).at(-1);

test.each([
  [1, {}],
  [2, {}],
  [7, { blockBytes: 3 }],
  [7, { termBlocks: 1, reshuffle: true }],
  [7, { commitRule: 'two-chain', certificates: 'plain' }],
])(
  "%i members with %o commit each origin's transactions once, in order and by name",
  async (members, settings) => {
    const cluster = await startBroadcasting({ members, settings });
    const seen = watchOutlines(cluster, members - 1);
    const ids = cluster.running();
    await cluster.settle(Promise.all(ids.map((id) => cluster.submit(id, ...texts(`${id}-`, 9)).committed)));
    const log = await cluster.transactions(
      ids.toSorted((left, right) => cluster.height(right) - cluster.height(left))[0],
    );
    for (const id of ids) expect(log.filter((text) => text.startsWith(`${id}-`))).toEqual(texts(`${id}-`, 9));
    await expectLogs(cluster, log);
    expect(seen.named).toBeGreaterThanOrEqual(members);
    expect(views(cluster).length).toBe(1);
  },
);

test('even load takes nearly all of a link, where a tree takes half', async () => {
  const cluster = await startBroadcasting();
  load(cluster);
  await cluster.runFor(6000);
  const seen = watchOutlines(cluster, 3);
  expect(await linkShare(cluster, 15_000, 3)).toBeGreaterThan(0.85);
  expect(seen.whole).toBeLessThan(seen.named / 20);
  expect(views(cluster)).toEqual([0]);
});

test('on short round trips, a block gathers several batches', async () => {
  const cluster = await startBroadcasting({
    members: 13,
    rttMs: 2,
    shape: 'star',
    bitsPerSecond: 3e6,
    settings: { blockBytes: 256_000 },
  });
  load(cluster);
  await cluster.runFor(6000);
  const blocks = cluster.logs[3].slice(-10);
  expect(blocks.flatMap(({ batches }) => batches).length).toBeGreaterThan(2 * blocks.length);
});

test('a lone busy origin goes through the leader, and broadcasts again when the others are busy too', async () => {
  const cluster = await startBroadcasting();
  const origin = leafOf(cluster);
  load(cluster, [origin]);
  await cluster.runFor(18_000);
  // Its own link would give it a sixth.
  expect(await linkShare(cluster, 10_000, 0)).toBeGreaterThan(0.43);
  const others = cluster.running().filter((id) => id !== origin);
  load(cluster, others);
  await cluster.runFor(35_000);
  const seen = watchOutlines(cluster, 3);
  expect(await linkShare(cluster, 10_000, 0)).toBeGreaterThan(0.85);
  expect(seen.whole).toBeLessThan(seen.named / 20);
});

test('a transaction that would take too long to broadcast goes through the leader', async () => {
  const cluster = await startBroadcasting({ settings: { blockBytes: 100_000 } });
  await commit(cluster, 3, ['small']);
  const seen = watchOutlines(cluster, 4);
  await commit(cluster, 3, [new Uint8Array(100_000)]);
  expect(seen).toEqual({ named: 0, whole: 1 });
});

test('a member fetches a batch that it lacks, and its vote still counts', async () => {
  const cluster = await startBroadcasting();
  const victim = leafOf(cluster);
  let blockRequests = 0;
  filterMessages(cluster, ({ broadcast, getBlocks }, from, to) => {
    if (getBlocks) blockRequests++;
    return !(broadcast && from === 3 && to === victim);
  });
  const seen = watchOutlines(cluster, 0);
  await commitEach(cluster, 3, texts('t', 3));
  await expectLogs(cluster, texts('t', 3));
  const closings = cluster.logs[0].flatMap((block) => block.closings);
  expect(new Set(closings.map(({ signers }) => signers.size))).toEqual(new Set([7]));
  expect({ ...seen, blockRequests }).toEqual({ named: 3, whole: 0, blockRequests: 0 });
});

test('a batch that only the leader has comes down the tree, and its origin is distrusted for a while', async () => {
  const cluster = await startBroadcasting();
  const [leader, origin] = [cluster.leader(), leafOf(cluster)];
  filterMessages(
    cluster,
    ({ broadcast, getBatches }, from, to) => !getBatches && !(broadcast && from === origin && to !== leader),
  );
  const seen = watchOutlines(cluster, leader);
  await commitEach(cluster, origin, texts('t', 3));
  expect(seen).toEqual({ named: 1, whole: 2 });
  await cluster.runFor(60_000);
  await commit(cluster, origin, ['t3']);
  expect(seen).toEqual({ named: 2, whole: 2 });
  await cluster.runFor(61_000);
  await commit(cluster, origin, ['t4']);
  expect(seen).toEqual({ named: 2, whole: 3 });
  expect(views(cluster)).toEqual([0]);
});

test('the whole batches of distrusted origins are spread over blocks, so that names do not wait behind them', async () => {
  const cluster = await startBroadcasting({ members: 10, fanout: 3, settings: { blockBytes: 128_000 } });
  const { tree } = cluster.overlay(0).status();
  const faulty = tree.levels[2].slice(0, 3);
  for (const id of faulty) misbehave(cluster, id, 'withhold');
  load(cluster);
  await cluster.runFor(20_000);
  const bytesBefore = [];
  cluster.overlay(tree.root).on('delivery', ({ payload }) => {
    let bytes = 0;
    for (const { origin, transactions } of blockBodyCodec.decode(outlineCodec.decode(payload).body).batches) {
      if (faulty.some((id) => cluster.machine(id).peer === toHex(origin))) bytesBefore.push(bytes);
      bytes += transactions.length;
    }
  });
  expect(await linkShare(cluster, 20_000, tree.root, faulty)).toBeGreaterThan(0.1);
  // What the root's link sends to three children in 150 ms.
  expect(Math.max(...bytesBefore)).toBeLessThan(6500);
});

test('when the network loses the batches of many origins, none is distrusted', async () => {
  const cluster = await startBroadcasting();
  const leader = cluster.leader();
  const submitAtAll = (text) =>
    cluster.settle(Promise.all(cluster.running().map((id) => cluster.submit(id, text).committed)));
  const isOwn = (bytes, id) =>
    Buffer.from(batchCodec.decode(bytes).origin).toString('hex') === cluster.machine(id).peer;
  filterMessages(
    cluster,
    ({ broadcast }, from, to) => !broadcast || from === leader || to === leader || !isOwn(broadcast, from),
  );
  await submitAtAll('lost');
  cluster.network.filter = undefined;
  const seen = watchOutlines(cluster, leader);
  await submitAtAll('found');
  expect(seen).toEqual({ named: 7, whole: 0 });
});

test('members that hold a rival of a named batch commit the named one', async () => {
  const cluster = await startBroadcasting();
  const [leader, origin] = [cluster.leader(), leafOf(cluster)];
  const { chainId } = cluster.genesis.committee;
  cluster.hang(origin);
  for (const id of cluster.running()) {
    const batch = signBatch(cluster.life(origin).cryptography, chainId, 0, pack([Buffer.from(`for ${id}`)]));
    sendFrame(cluster, origin, id, direct({ broadcast: batchCodec.encode(batch) }));
  }
  sendFrame(cluster, origin, leader, direct({ offer: 0 }));
  await cluster.runFor(5000);
  await expectLogs(cluster, [`for ${leader}`]);
});

test('a leader names no batch with a wrong signature, and none that another sent in its name', async () => {
  const cluster = await startBroadcasting();
  const leader = cluster.leader();
  const [forger, other] = cluster.running().filter((id) => id !== leader);
  const signed = (id) =>
    signBatch(
      cluster.life(id).cryptography,
      cluster.genesis.committee.chainId,
      0,
      pack([Buffer.from('bad')]),
    );
  for (const batch of [signed(other), { ...signed(forger), signature: signed(other).signature }])
    sendFrame(cluster, forger, leader, direct({ broadcast: batchCodec.encode(batch) }));
  sendFrame(cluster, other, leader, direct({ offer: 0 }));
  sendFrame(cluster, forger, leader, direct({ offer: 0 }));
  await cluster.runFor(2000);
  await commit(cluster, leader, ['good']);
  await expectLogs(cluster, ['good']);
  expect(views(cluster)).toEqual([0]);
});

test('a new leader names the batches that it already holds', async () => {
  const cluster = await startBroadcasting();
  const origin = leafOf(cluster);
  await commit(cluster, origin, ['before']);
  cluster.crash(cluster.leader());
  const seen = watchOutlines(cluster, origin);
  await commit(cluster, origin, ['after']);
  await expectLogs(cluster, ['before', 'after']);
  expect(seen).toEqual({ named: 1, whole: 0 });
});

test('batches whose broadcasts were all lost take about as long as the first of them', async () => {
  const cluster = await startBroadcasting({ members: 4 });
  const origin = leafOf(cluster);
  cluster.network.filter = (from) => from.id !== origin;
  for (const text of texts('t', 60)) {
    cluster.submit(origin, text);
    await cluster.runFor(50);
  }
  cluster.network.filter = undefined;
  await commit(cluster, origin, ['t60'], 15_000);
  await expectLogs(cluster, texts('t', 61));
});

test("a pair on fast links keeps within each other's budgets", async () => {
  const cluster = await startBroadcasting({
    members: 2,
    bitsPerSecond: 1e9,
    settings: { blockBytes: 256_000 },
  });
  await commit(cluster, 1 - cluster.leader(), Array(60).fill(new Uint8Array(250_000)));
  expect(views(cluster)).toEqual([0]);
});

test('what waits for a batch outlasts a restart, and changes of epoch into broadcast and out of it', async () => {
  const cluster = await startBroadcasting({ settings: { batches: 'to-leader', blockBytes: 1000 } });
  const ids = cluster.running();
  const all = texts('x'.repeat(400), 400);
  const enter = async (epoch, batches) => {
    cluster.approve(cluster.chain.epoch(epoch, ids, { blockBytes: 1000, batches }));
    expect(
      await cluster.runUntil(() => ids.every((id) => cluster.hotstuff(id).status().epoch === epoch)),
    ).toBe(true);
  };
  await cluster.settle(cluster.submit(3, ...all.slice(0, 40)).accepted);
  await enter(1, 'broadcast');
  await cluster.settle(cluster.submit(3, ...all.slice(40, 200)).accepted);
  cluster.crash(3);
  await cluster.start([3]);
  await cluster.runFor(1000);
  const last = cluster.submit(3, ...all.slice(200));
  await enter(2, 'to-leader');
  expect(cluster.hotstuff(3).status().pendingBytes).toBeGreaterThan(0);
  await cluster.settle(last.committed, 200_000);
  await expectLogs(cluster, all);
});
