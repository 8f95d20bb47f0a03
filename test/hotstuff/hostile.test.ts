import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/index.js';
import { blockCodec, blockHeaderCodec, messageCodec } from '../../src/hotstuff/chain/messages.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { commit, commitEach, startCluster, texts } from './support.js';

const messageIn = (frame) => {
  const { direct } = frameCodec.decode(frame);
  return (direct && messageCodec.decode(direct)) ?? {};
};

test.each([
  ['a huge parent', { height: 3, parent: new Uint8Array(1_100_000) }],
  ['a distant height', { height: 2 ** 50, parent: sha256('nothing') }],
])('a proposal with %s stops nobody, and nobody fetches its parents', async (_, fields) => {
  const cluster = await startCluster({ members: 4 });
  const proposer = cluster.leader();
  let fetches = 0;
  cluster.network.filter = (_from, _to, frame) => {
    if (messageIn(frame).getBlocks) fetches++;
    return true;
  };
  const header = blockHeaderCodec.encode({ proposer, bodyHash: sha256(NO_BYTES), ...fields });
  const payload = blockCodec.encode({ header, body: NO_BYTES });
  await cluster.settle(
    cluster.overlay(proposer).disseminate({ epoch: 0, view: 0, sequence: fields.height, payload }),
  );
  await cluster.runFor(5000);
  expect(fetches).toBe(0);
  expect(await commit(cluster, 1, ['after'])).toHaveLength(1);
});

test('one member that claims to have pruned everything strands nobody', async () => {
  const cluster = await startCluster({ members: 4, hotstuff: { skipPruned: true } });
  await commit(cluster, 0, ['before']);
  const lie = messageCodec.encode({ epoch: 1, status: { firstHeight: 2 ** 50, height: 2 ** 50, view: 0 } });
  cluster.overlay(3).send(cluster.genesis.committee.peers.slice(0, 3), lie);
  await cluster.runFor(50);
  cluster.crash(3);
  await cluster.runFor(20_000);
  for (const id of [0, 1, 2])
    expect(cluster.hotstuff(id).status()).toMatchObject({ state: 'voting', firstHeight: 1 });
});

test('a busy leader that ignores an approved change is replaced', async () => {
  const cluster = await startCluster({ members: 4 });
  const leader = cluster.leader();
  cluster.network.filter = (_from, to, frame) =>
    to.id !== leader || !(messageIn(frame).approval ?? messageIn(frame).change);
  for (let tick = 0; tick < 40; tick++) {
    cluster.at(
      cluster.nowMs + 500 * tick,
      () => cluster.hotstuff(leader).status().epoch === 0 && cluster.submit(leader, 'noise'),
    );
  }
  const others = cluster.running().filter((id) => id !== leader);
  cluster.approve(cluster.chain.epoch(1, others), others);
  expect(await cluster.runUntil(() => cluster.hotstuff(others[0]).status().epoch === 1, 19_000)).toBe(true);
});

test('a leader that gets ever slower cannot stretch the timeout past its ceiling', async () => {
  const cluster = await startCluster({
    members: 4,
    hotstuff: { load: () => [Buffer.from('t')] },
    overlay: { depth: 1 },
  });
  const leader = cluster.leader();
  const watcher = (leader + 1) % 4;
  let longestMs = 0;
  for (
    let delayMs = 400;
    cluster.hotstuff(watcher).status().view === 0 && delayMs < 100_000;
    delayMs *= 1.2
  ) {
    cluster.machine(leader).delayMs = delayMs;
    await cluster.runFor(8 * delayMs);
    longestMs = Math.max(longestMs, cluster.hotstuff(watcher).status().viewTimeoutMs);
  }
  expect(cluster.leader()).not.toBe(leader);
  expect(longestMs).toBeLessThanOrEqual(LOG_LIMITS.viewTimeoutMs.measured);
});

test('members that lost their stores do not vouch for each other', async () => {
  const lost = new Set();
  const cluster = await startCluster({ members: 4, hotstuff: ({ id }) => ({ lostStore: lost.has(id) }) });
  await commitEach(cluster, 0, texts('t', 2));
  for (const id of [2, 3]) {
    cluster.crash(id);
    cluster.machine(id).disk.contents.clear();
    lost.add(id);
  }
  let asksForViews = false;
  cluster.network.filter = (_from, _to, frame) => {
    asksForViews ||= messageIn(frame).wantedView !== undefined;
    return true;
  };
  await cluster.start([2, 3]);
  await cluster.runFor(30_000);
  expect(asksForViews).toBe(false);
  expect([2, 3].map((id) => cluster.hotstuff(id).status().state)).toEqual(['recovering', 'recovering']);
});
