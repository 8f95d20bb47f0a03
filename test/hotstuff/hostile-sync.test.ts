import { expect, onTestFinished, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/index.js';
import { frameCodec, headerCodec } from '../../src/overlay/frames/messages.js';
import { direct, messageIn, sendFrame } from '../failure-cases/support.js';
import { commit, commitEach, expectLogs, startCluster, texts } from './support.js';

/** A cluster of four, and its members with the leader first. */
async function startFour(init = {}) {
  const cluster = await startCluster({ members: 4, shape: 'star', ...init });
  return { cluster, ids: [0, 1, 2, 3].map((step) => (cluster.leader() + step) % 4) };
}

/** Returns a function that ends the lying. */
function keepClaiming(cluster, liar, victim, status) {
  let isOver = false;
  const claim = () => {
    if (isOver) return;
    sendFrame(cluster, liar, victim, direct({ status: { view: 0, ...status } }));
    cluster.at(cluster.nowMs + 50, claim);
  };
  claim();
  return () => (isOver = true);
}

test('a member fetches a certified chain that is longer than its room for waiting blocks', async () => {
  const limits = { ...LOG_LIMITS };
  onTestFinished(() => void Object.assign(LOG_LIMITS, limits));
  Object.assign(LOG_LIMITS, { waitingBlocks: 16, replyBlocks: 4 });
  const { cluster, ids } = await startFour({ settings: { blockBytes: 1 } });
  const [leader, late, other] = ids;
  cluster.crash(late);
  await commit(cluster, leader, Array(3 * LOG_LIMITS.waitingBlocks).fill('t'));
  // Without a log to fetch, it is as if none of the chain were committed.
  cluster.network.filter = (_from, _to, frame) => messageIn(frame).getLog === undefined;
  cluster.crash(other);
  await cluster.start([late]);
  expect(await cluster.runToHeight(cluster.height(leader), 10_000)).toBe(true);
  expect(await commit(cluster, late, ['x'])).toHaveLength(1);
});

test('a member that claims an endless log keeps nobody from fetching a certified block', async () => {
  const { cluster, ids } = await startFour();
  const [leader, victim, liar] = ids;
  const status = (id) => cluster.hotstuff(id).status();
  cluster.network.partition([victim]);
  await commitEach(cluster, leader, texts('t', 5));
  const { height } = status(leader).certified;
  const { committed } = cluster.submit(leader, 'missed');
  expect(await cluster.runUntil(() => status(leader).certified.height > height)).toBe(true);

  // The liar has helped to certify that block. From now on it only answers requests.
  const endless = { firstHeight: 1, height: 2 ** 50 };
  cluster.machine(liar).hooks = {
    send(peer, lane, frame, pass) {
      const message = messageIn(frame);
      if (!message.answers) return;
      pass(peer, lane, frameCodec.encode(direct({ ...message, status: { ...message.status, ...endless } })));
    },
  };
  await cluster.runFor(100);
  keepClaiming(cluster, liar, victim, endless);
  cluster.network.filter = (_from, to, frame) =>
    to.id !== victim || status(victim).view > 0 || frameCodec.decode(frame).direct !== undefined;
  cluster.network.heal();
  expect(await cluster.runUntil(() => status(victim).state === 'catching-up')).toBe(true);
  expect(await cluster.settle(committed, 120_000)).toHaveLength(1);
  expect(status(victim).state).toBe('voting');
});

test('a member that claims to hold pruned blocks keeps nobody from skipping them', async () => {
  const { cluster, ids } = await startFour({ hotstuff: { skipPruned: true } });
  const [leader, victim, liar, other] = ids;
  cluster.crash(victim);
  await commitEach(cluster, leader, texts('t', 2));
  const height = cluster.height(leader);
  // Two members act as if they had pruned their logs, and nobody serves a block.
  for (const id of [leader, other]) {
    cluster.machine(id).hooks = {
      send(peer, lane, frame, pass) {
        const message = messageIn(frame);
        const status = message.status && { ...message.status, firstHeight: height };
        pass(peer, lane, status ? frameCodec.encode(direct({ ...message, status })) : frame);
      },
    };
  }
  cluster.network.filter = (_from, to, frame) => {
    const { getLog, getBlocks } = messageIn(frame);
    return to.id === victim ? frameCodec.decode(frame).direct !== undefined : !(getLog ?? getBlocks);
  };
  keepClaiming(cluster, liar, victim, { firstHeight: 1, height });
  await cluster.start([victim]);
  expect(await cluster.runUntil(() => cluster.hotstuff(victim).status().firstHeight > 1, 120_000)).toBe(true);
});

test("one member's word and a true snapshot put no gap into the log of one that is behind", async () => {
  const { cluster, ids } = await startFour({ hotstuff: { skipPruned: true } });
  const [leader, victim, liar] = ids;
  cluster.crash(victim);
  await commitEach(cluster, leader, texts('t', 2));
  // Only the liar reaches the victim, and it serves nothing but snapshots.
  const pruned = { firstHeight: 2 ** 50, height: 2 ** 50 };
  let snapshots = 0;
  cluster.machine(victim).hooks = {
    receive(peer, frame, pass) {
      const { answers, snapshot, status } = messageIn(frame);
      if (peer !== cluster.machine(liar).peer || !status) return;
      if (snapshot) snapshots++;
      pass(peer, frameCodec.encode(direct({ answers, snapshot, status: { view: 0, ...pruned } })));
    },
  };
  const relent = keepClaiming(cluster, liar, victim, pruned);
  await cluster.start([victim]);
  expect(await cluster.runUntil(() => snapshots > 1, 120_000)).toBe(true);
  relent();
  cluster.machine(victim).hooks = undefined;
  await expectLogs(cluster, texts('t', 2));
});

test('a snapshot that comes while the end of the epoch is being written leaves no gap', async () => {
  const { cluster, ids } = await startFour({ hotstuff: { skipPruned: true } });
  const [leader, victim, liar] = ids;
  const machine = cluster.machine(victim);
  const rounds = [];
  let snapshot;
  machine.hooks = {
    receive(peer, frame, pass) {
      const message = messageIn(frame);
      if (message.snapshot) snapshot = () => pass(peer, frame);
      else if (message.status?.firstHeight > 1) pass(peer, frame);
      else if (frameCodec.decode(frame).piece) rounds.push(() => pass(peer, frame));
    },
  };
  const others = ids.filter((id) => id !== victim);
  cluster.approve(cluster.chain.epoch(1, [0, 1, 2, 3]), others);
  await cluster.runUntil(() => cluster.hotstuff(leader).status().epoch === 1);
  await commit(cluster, leader, ['later']);
  const relent = keepClaiming(cluster, liar, victim, { firstHeight: 2 ** 50, height: 2 ** 50 });
  expect(await cluster.runUntil(() => snapshot !== undefined, 120_000)).toBe(true);
  relent();

  machine.disk.syncMs = 500;
  for (const deliver of rounds) deliver();
  await cluster.runFor(200);
  expect(cluster.hotstuff(victim).status()).toMatchObject({ epoch: 0, certified: { height: 3 } });
  snapshot();
  machine.hooks = machine.disk.syncMs = undefined;
  await expectLogs(cluster, ['later']);
  expect(cluster.hotstuff(victim).status()).toMatchObject({ epoch: 1, firstHeight: 1 });
});

test('a busy leader that ignores a request to hand over is replaced', async () => {
  const lost = new Set();
  const { cluster, ids } = await startFour({
    rttMs: 200,
    overlay: { depth: 1 },
    hotstuff: ({ id }) => ({ lostStore: lost.has(id), load: () => [Buffer.from('t')] }),
  });
  const [leader, , , victim] = ids;
  await cluster.runToHeight(3);
  cluster.network.filter = (_from, to, frame) => to.id !== leader || !messageIn(frame).wantedView;
  cluster.crash(victim);
  cluster.machine(victim).disk.contents.clear();
  lost.add(victim);
  await cluster.start([victim]);
  expect(await cluster.runUntil(() => cluster.hotstuff(victim).status().state === 'voting')).toBe(true);
});

test('a member that restarts just after recovering can still show a certificate for its lock', async () => {
  const lost = new Set();
  const { cluster, ids } = await startFour({ hotstuff: ({ id }) => ({ lostStore: lost.delete(id) }) });
  const victim = ids[3];
  await commit(cluster, ids[0], ['before']);
  // View 1 gets no block, so the next certificates commit nothing. The victim hears of them only in statuses.
  cluster.network.filter = (from, to, frame) =>
    !frameCodec.decode(frame).piece || (to.id !== victim && cluster.hotstuff(from.id).status().view !== 1);
  cluster.crash(victim);
  cluster.machine(victim).disk.contents.clear();
  lost.add(victim);
  await cluster.start([victim]);
  const status = () => cluster.hotstuff(victim).status();
  const isRecovered = () => status().state === 'voting' && status().lock.view > 0;
  expect(await cluster.runUntil(isRecovered, 60_000)).toBe(true);

  cluster.network.partition([victim]);
  cluster.crash(victim);
  await cluster.start([victim]);
  expect(status().lock.view).toBeGreaterThan(0);
  expect(status().certified.height).toBeGreaterThanOrEqual(status().lock.height);
});

test('a member recovers in an idle committee whose leader certifies a block, but never proposes the next', async () => {
  const lost = new Set();
  const { cluster, ids } = await startFour({ hotstuff: ({ id }) => ({ lostStore: lost.delete(id) }) });
  const victim = ids[3];
  await commit(cluster, ids[0], ['before']);
  let first;
  cluster.network.filter = (_from, _to, frame) => {
    const { piece } = frameCodec.decode(frame);
    const header = piece && headerCodec.decode(piece.header.header);
    return header?.view !== 2 || header.sequence === (first ??= header.sequence);
  };
  cluster.crash(victim);
  cluster.machine(victim).disk.contents.clear();
  lost.add(victim);
  await cluster.start([victim]);
  const isRecovered = () => cluster.hotstuff(victim).status().lock.view > 0;
  expect(await cluster.runUntil(isRecovered, 60_000)).toBe(true);
});
