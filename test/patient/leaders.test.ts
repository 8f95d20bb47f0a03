import { expect, test } from 'vitest';
import { HotStuffCluster, misbehave } from '../../src/simulator/index.js';
import { Culprit } from '../../src/simulator/misbehaviours/culprit/culprit.js';
import { commit } from '../hotstuff/support.js';
import { observe, range, startLoaded } from './support.js';

test.each([
  ['from its first block', 0],
  ['after a while', 12_000],
])('a leader that lets out one certificate a timeout %s is replaced', async (_, afterMs) => {
  const { cluster, tree } = await startLoaded();
  await cluster.runFor(afterMs);
  misbehave(cluster, tree.root, 'slow-leader');
  const seen = await observe(cluster, 25_000, [tree.root]);
  expect(seen.viewChanges).toBe(1);
  expect(seen.longestPauseMs).toBeLessThan(15_000);
  expect(seen.blocks).toBeGreaterThan(40);
});

test('a slow leader cannot draw out a term that has to last until a commit', async () => {
  const { cluster, tree } = await startLoaded({ settings: { termBlocks: 2 } });
  const slow = cluster.genesis.schedule.leaderOf(1);
  cluster.crash(tree.root);
  misbehave(cluster, slow, 'slow-leader');
  const witness = cluster.running().findLast((id) => id !== slow);
  expect(await cluster.runUntil(() => cluster.height(witness) > 0, 18_000)).toBe(true);
});

test('a leader that proposes only empty blocks while work waits owes a commit all the same', async () => {
  const init = { members: 4, rttMs: 50, bitsPerSecond: 1e6, settings: { blockBytes: 8000 } };
  const cluster = await HotStuffCluster.start(init);
  const { proposer } = cluster.hotstuff(0).current;
  Object.assign(proposer, { fill: () => ({ batches: [] }), hasWork: () => true });
  misbehave(cluster, 0, 'slow-leader');
  for (const id of [1, 2, 3]) cluster.submit(id, `from ${id}`);
  expect(await cluster.runUntil(() => cluster.height(3) > 0, 13_000)).toBe(true);
});

test.each([
  [0.25, 1],
  [0.7, 0],
])('a leader that commits on time at %d of the usual pace costs %i views', async (pace, viewChanges) => {
  const { cluster, tree } = await startLoaded();
  await cluster.runFor(5000);
  const usualMs = 10_000 / (await observe(cluster, 10_000)).blocks;
  const culprit = new Culprit(cluster, tree.root);
  culprit.wrap('ready', (ready) => async (epoch) => {
    await new Promise((resolve) => culprit.life.runtime.clock.after(usualMs / pace, resolve));
    await ready(epoch);
  });
  expect(await observe(cluster, 30_000, [tree.root])).toMatchObject({ viewChanges });
});

test.each([
  ['tenth of its rate', (machine) => machine.setRate(2e5)],
  ['round trip of three seconds', (machine) => (machine.delayMs = 725)],
])('a network that slows to a %s costs a few views, and then none', async (_, slow) => {
  const { cluster } = await startLoaded({ members: 4, blockBytes: 8000 });
  await cluster.runFor(10_000);
  cluster.machines.forEach(slow);
  expect((await observe(cluster, 300_000)).viewChanges).toBeLessThan(12);
  const settled = await observe(cluster, 200_000);
  expect(settled.viewChanges).toBe(0);
  expect(settled.blocks).toBeGreaterThan(100);
});

test('a light load after a heavy one is no reason to replace the leader', async () => {
  const init = { members: 4, rttMs: 50, bitsPerSecond: 4e6, settings: { blockBytes: 16_000 } };
  const cluster = await HotStuffCluster.start(init);
  await commit(cluster, 1, Array(150).fill(new Uint8Array(16_000)));
  for (const tick of range(150))
    cluster.at(cluster.nowMs + 150 * tick, () => cluster.submit(tick % 4, 'light'));
  expect(await observe(cluster, 24_000)).toMatchObject({ viewChanges: 0 });
});

test.each([4, 25])(
  'a slow censor keeps a transaction out of a log of %i for ten timeouts at most',
  async (members) => {
    const cluster = await HotStuffCluster.start({ members, rttMs: 20, settings: { blockBytes: 2000 } });
    await cluster.settle(
      Promise.all(range(members).map((id) => cluster.submit(id, `hello ${id}`).committed)),
    );
    misbehave(cluster, cluster.leader(), 'slow-censor');
    await cluster.runFor(2000);
    const startMs = cluster.nowMs;
    let timeoutMs = 0;
    cluster.on(
      'proposal',
      () => (timeoutMs = Math.max(timeoutMs, cluster.hotstuff(2).status().viewTimeoutMs)),
    );
    await commit(cluster, members - 1, ['victim'], 600_000);
    expect(cluster.hotstuff(2).status().view).toBe(1);
    expect(cluster.nowMs - startMs).toBeLessThan(10 * timeoutMs);
  },
);
