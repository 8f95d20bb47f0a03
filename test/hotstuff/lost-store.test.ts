import { expect, test } from 'vitest';
import { pack, signBatch, unpack } from '../../src/hotstuff/chain/batches.js';
import { batchCodec } from '../../src/hotstuff/chain/messages.js';
import { keyOf } from '../../src/hotstuff/chain/records.js';
import { seededRandom } from '../../src/runtime/index.js';
import { direct, messageIn, sendFrame } from '../failure-cases/support.js';
import { commit, commitEach, expectLogs, startCluster, texts } from './support.js';

const WINDOW = 256;
const ORIGIN = 3;

/** Transactions of four bytes, so that each fills a block. */
const named = (letter, count, from = 0) =>
  Array.from({ length: count }, (_, at) => letter + String(from + at).padStart(3, '0'));
const startingWith = (letter, log) => log.filter((transaction) => transaction.startsWith(letter));

/** Four members. While `withhold` is on, the origin's batches reach only a peer that keeps them all. */
async function startWithHoarder(init = {}) {
  const lost = new Set();
  const cluster = await startCluster({
    members: 4,
    shape: 'star',
    settings: { blockBytes: 4 },
    hotstuff: ({ id }) => ({ lostStore: lost.delete(id) }),
    ...init,
  });
  const hoard = new Map();
  const { peer, disk } = cluster.machine(ORIGIN);
  const { contents } = disk;
  const status = () => cluster.hotstuff(ORIGIN).status();
  const world = {
    cluster,
    withhold: true,
    /** Every batch that the origin ever sent for a sequence, oldest first. */
    kept: (sequence) => [...(hoard.get(sequence)?.values() ?? [])],
    highestSent: () => Math.max(...hoard.keys()),
    nextInLog: () =>
      cluster.logs[0].flatMap(({ batches }) => batches).filter(({ origin }) => origin === peer).length,
    replay(batch) {
      for (const to of [0, 1, 2]) sendFrame(cluster, (to + 1) % 3, to, direct({ batch }));
    },
    submit: (key, transactions) =>
      cluster.hotstuff(ORIGIN).submit(
        transactions.map((text) => Buffer.from(text)),
        key,
      ),
    async accept(transactions, key?) {
      await cluster.settle(world.submit(key, transactions).accepted);
      await cluster.runFor(100);
    },
    backUp: () => new Map(contents),
    async restart() {
      cluster.crash(ORIGIN);
      await cluster.start([ORIGIN]);
    },
    async loseStore(backup = new Map()) {
      cluster.crash(ORIGIN);
      contents.clear();
      for (const [key, value] of backup) contents.set(key, value);
      cluster.logs[ORIGIN].length = 0;
      lost.add(ORIGIN);
      await cluster.start([ORIGIN]);
      expect(await cluster.runUntil(() => status().state === 'voting', 700_000)).toBe(true);
      await cluster.runFor(2000);
      // As the leader it would propose its own batches, past the hoarder.
      if (cluster.leader() === ORIGIN) {
        cluster.crash(ORIGIN);
        await commit(cluster, 0, ['-']);
        await cluster.start([ORIGIN]);
        await cluster.runFor(5000);
      }
    },
    async drain() {
      world.withhold = false;
      expect(await cluster.runUntil(() => status().pendingBytes === 0, 600_000)).toBe(true);
      await cluster.runFor(1000);
      return (await cluster.transactions(0)).filter((transaction) => transaction !== '-');
    },
  };
  cluster.network.filter = (from, _to, frame) => {
    const message = from.id === ORIGIN ? messageIn(frame) : {};
    const batch = message.batch ?? message.overdue;
    if (!batch) return true;
    const rivals = hoard.get(batch.sequence) ?? new Map();
    hoard.set(batch.sequence, rivals.set(unpack(batch.transactions).join(), batch));
    return !world.withhold;
  };
  return world;
}

test('a call commits in order although a batch from before a lost store takes one of its sequences', async () => {
  const world = await startWithHoarder();
  await world.accept(['old0', 'old1']);
  await world.loseStore();
  world.replay(world.kept(1)[0]);
  await world.cluster.runFor(100);
  world.withhold = false;
  const receipts = await commit(world.cluster, ORIGIN, ['new0', 'new1', 'new2']);
  await expectLogs(world.cluster, ['new0', 'old1', 'new1', 'new2']);
  const log = await world.cluster.readLog(0);
  const found = receipts.map(({ height, index }) => log[height - 1].batches[0].transactions()[index]);
  expect(found.map(String)).toEqual(['new0', 'new1', 'new2']);
});

test.each([1, 2, 3, 4, 5, 6])(
  'calls commit in order and once, whichever batches a peer replays, across restarts and losses (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const world = await startWithHoarder({ seed, settings: { blockBytes: 40 } });
    const { cluster } = world;
    const submitted = { a: [], b: [], c: [] };
    for (const [life, own] of Object.entries(submitted)) {
      if (life !== 'a') await world.loseStore();
      // The first life leaves many small batches behind, which contest the sequences of both later ones.
      for (let step = 0; step < (life === 'a' ? 80 : 12); step++) {
        const call = named(life, 1 + (life === 'a' ? 0 : random.below(25)), own.length);
        own.push(...call);
        await world.accept(call, random.below(2) ? call[0] : undefined);
        if (life === 'a') continue;
        if (random.below(4) === 0) await world.restart();
        const next = world.nextInLog();
        for (let sequence = next + random.below(3); sequence >= next; sequence--) {
          const rivals = world.kept(sequence);
          if (rivals.length > 0) world.replay(rivals[random.below(rivals.length)]);
        }
        await cluster.runFor(random.below(400));
      }
    }
    const log = await world.drain();
    expect(startingWith('c', log)).toEqual(submitted.c);
    for (const life of ['a', 'b'])
      expect(startingWith(life, log)).toEqual(submitted[life].filter((one) => log.includes(one)));
    const sinceLastLoss = log.slice(log.indexOf('c000'));
    expect(sinceLastLoss.length).toBeGreaterThan(submitted.c.length);
  },
);

test('the last batch that a lost store can have sent breaks no order, and full throughput returns after it', async () => {
  const world = await startWithHoarder();
  const { cluster } = world;
  // The origin sends further as it sees its batches in blocks, so let it see many that are not yet committed.
  world.withhold = false;
  const old = world.submit(undefined, named('a', 700));
  await cluster.runUntil(() => world.nextInLog() >= 20);
  world.withhold = true;
  await cluster.runFor(50);
  expect(world.highestSent()).toBeLessThan(world.nextInLog() + WINDOW);
  cluster.crash(ORIGIN);
  old.committed.catch(() => {});
  await cluster.runFor(10_000);
  await world.loseStore();

  const last = world.highestSent();
  const contested = last + 1 - world.nextInLog();
  expect(contested).toBeGreaterThan(1);
  const [rival] = world.kept(last);
  cluster.on(
    'commit',
    ({ id }) => id === 0 && world.nextInLog() > last - 3 && world.nextInLog() <= last && world.replay(rival),
  );
  world.withhold = false;
  const timeOf = async (transactions) => {
    const startMs = cluster.nowMs;
    await commit(cluster, ORIGIN, transactions, 600_000);
    return cluster.nowMs - startMs;
  };
  await timeOf(named('b', WINDOW + 10));
  const log = await world.drain();
  expect(log.slice(log.indexOf('b000'))).toEqual(
    named('b', WINDOW + 10).toSpliced(contested - 1, 0, named('a', 700)[last]),
  );

  await world.restart();
  const recoveredMs = await timeOf(named('c', 100));
  const startMs = cluster.nowMs;
  await commit(cluster, (cluster.leader() + 1) % 3, named('d', 100));
  expect(recoveredMs).toBeLessThan(1.5 * (cluster.nowMs - startMs));
});

test('calls beyond the window share a batch, and commit in order after a restart', async () => {
  const world = await startWithHoarder({ settings: { blockBytes: 4000 } });
  const transactions = named('a', WINDOW + 50);
  for (const one of transactions) await world.cluster.settle(world.submit(undefined, [one]).accepted);
  await world.restart();
  expect(await world.drain()).toEqual(transactions);
  expect(world.nextInLog()).toBe(WINDOW + 1);
});

test('a store of 0.1.0 with more batches than the window sends none beyond it', async () => {
  const world = await startWithHoarder({ settings: { blockBytes: 4000 } });
  const { cluster } = world;
  const transactions = named('a', 3 * WINDOW);
  transactions.forEach((text, sequence) => {
    const { cryptography } = cluster.life(ORIGIN);
    const batch = signBatch(
      cryptography,
      cluster.genesis.committee.chainId,
      sequence,
      pack([Buffer.from(text)]),
    );
    cluster.machine(ORIGIN).disk.contents.set(keyOf('outbox', sequence), batchCodec.encode(batch));
  });
  await world.restart();
  await cluster.runFor(2000);
  expect(world.highestSent()).toBe(WINDOW - 1);
  world.withhold = false;
  await cluster.runUntil(() => world.nextInLog() > 0);
  expect(world.highestSent()).toBe(WINDOW - 1);
  expect(await world.drain()).toEqual(transactions);
});

test('an old batch at the very end of the window breaks no order', async () => {
  const world = await startWithHoarder({ settings: { blockBytes: 1200 } });
  // The window counts from the log at the loss, which the member has yet to fetch when it starts.
  const before = named('z', 5);
  world.withhold = false;
  await commitEach(world.cluster, ORIGIN, before);
  world.withhold = true;
  const last = before.length + WINDOW - 1;
  for (const one of named('a', WINDOW + 5))
    await world.cluster.settle(world.submit(undefined, [one]).accepted);
  await world.cluster.runFor(100);
  expect(world.highestSent()).toBe(last);
  await world.loseStore();
  const between = named('y', 10);
  for (let sequence = before.length; sequence < last - between.length; sequence++)
    world.replay(world.kept(sequence)[0]);
  await world.cluster.runFor(2000);
  world.withhold = false;
  await commitEach(world.cluster, ORIGIN, between);
  world.withhold = true;
  await world.cluster.runFor(1000);
  expect(world.nextInLog()).toBe(last);

  for (const one of named('b', 3)) await world.accept([one]);
  world.replay(world.kept(last)[0]);
  await world.cluster.runFor(1000);
  const old = named('a', WINDOW).toSpliced(-1 - between.length, between.length, ...between);
  expect(await world.drain()).toEqual([...before, ...old, ...named('b', 3)]);
});

test('calls that wait after a loss share a batch, and keep their keys and receipts across a restart', async () => {
  const world = await startWithHoarder({ settings: { blockBytes: 200 } });
  await world.loseStore();
  const calls = texts('call', 20).map((key) => [key, [`${key}a`, `${key}b`]]);
  for (const [key, call] of calls) await world.accept(call, key);
  await world.restart();
  const repeated = calls.map(([key, call]) => world.submit(key, call).committed);
  const transactions = calls.flatMap(([, call]) => call);
  expect(await world.drain()).toEqual(transactions);
  expect(world.nextInLog()).toBe(3);

  const log = await world.cluster.readLog(0);
  const receipts = (await Promise.all(repeated)).flat();
  const found = receipts.map(
    ({ height, index }) => log[height - 1].batches.flatMap((batch) => batch.transactions())[index],
  );
  expect(found.map(String)).toEqual(transactions);
  const keys = [...world.backUp().keys()];
  expect(keys.filter((key) => /^(draft|outbox)\//.test(key))).toEqual([]);
});

test('a store put back from a backup commits nothing twice', async () => {
  const world = await startWithHoarder();
  await world.accept(['old0']);
  await world.loseStore();
  await world.accept(['new0'], 'signed');
  await world.accept(['new1'], 'waiting');
  const backup = world.backUp();
  world.replay(world.kept(0)[0]);
  await world.cluster.runFor(1000);
  expect(await world.drain()).toEqual(['old0', 'new0', 'new1']);

  await world.loseStore(backup);
  await commit(world.cluster, ORIGIN, ['last']);
  expect(await world.drain()).toEqual(['old0', 'new0', 'new1', 'last']);
  for (const [key, text] of Object.entries({ signed: 'new0', waiting: 'new1' }))
    await expect(world.submit(key, [text]).committed).rejects.toThrow('cannot tell');
});

test('an old batch that nothing foretold moves one batch, once, and later calls keep their order', async () => {
  const world = await startWithHoarder();
  await world.accept(named('a', 8));
  await world.loseStore();
  // As if the member had recovered under 0.1.0, which kept no record of that.
  world.cluster.machine(ORIGIN).disk.contents.delete('window');
  await world.restart();
  await world.accept(named('b', 2));
  for (const sequence of [0, 4, 6]) world.replay(world.kept(sequence)[0]);
  await world.cluster.runFor(1000);
  await world.accept(named('c', 4));
  const log = await world.drain();
  expect(log).toEqual(['a000', 'b001', 'b000', 'c000', 'a004', 'c001', 'a006', 'c002', 'c003']);
});

test('a recovered member that skips the block with its sequence signs nothing twice, and goes on', async () => {
  let flags = {};
  const world = await startWithHoarder({
    hotstuff: ({ id }) => ({ retainBlocks: 20, ...(id === ORIGIN && flags) }),
  });
  const { cluster } = world;
  flags = { lostStore: true };
  await world.loseStore();
  await world.accept(['new0'], 'skipped');
  await world.accept(['new1'], 'waiting');
  cluster.crash(ORIGIN);
  world.replay(world.kept(0)[0]);
  await commit(cluster, cluster.leader(), Array(400).fill('----'));
  flags = { skipPruned: true };
  world.withhold = false;
  await cluster.start([ORIGIN]);
  expect(await cluster.settle(world.submit('waiting', ['new1']).committed, 60_000)).toHaveLength(1);
  await expect(world.submit('skipped', ['new0']).committed).rejects.toThrow('cannot tell');
  const log = cluster.logs[0].flatMap(({ batches }) =>
    batches.flatMap((batch) => batch.transactions().map(String)),
  );
  expect(startingWith('new', log)).toEqual(['new0', 'new1']);
});
