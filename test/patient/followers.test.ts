import { expect, test } from 'vitest';
import { HotStuffCluster, misbehave } from '../../src/simulator/index.js';
import { Culprit } from '../../src/simulator/misbehaviours/culprit/culprit.js';
import { partOf, sendFrame } from '../failure-cases/support.js';
import { weigh } from '../failure-cases/weigh.js';
import { commit, commitEach, texts } from '../hotstuff/support.js';
import { hiddenUplink } from '../overlay/support.js';
import { sha256 } from '../../src/runtime/index.js';
import { observe, range, startLoaded, UNHARMED } from './support.js';

test('relays that acknowledge ever later cost no vote, no rank and no view', async () => {
  const { cluster, relays } = await startLoaded({ members: 13, fanout: 3, bitsPerSecond: 3e6 });
  await cluster.runFor(3000);
  const faulty = relays.slice(0, 2);
  for (const id of faulty) misbehave(cluster, id, 'slow-acknowledgements');
  const seen = await observe(cluster, 40_000, faulty);
  expect(seen).toMatchObject(UNHARMED);
  expect(seen.closings).toBeGreaterThan(120);
});

test('junk votes in phases that never begin hold at most 16 MB of the leader', async () => {
  const cluster = await HotStuffCluster.start({ members: 4, rttMs: 20, settings: { blockBytes: 200 } });
  const leader = cluster.leader();
  await commitEach(cluster, leader, texts('t', 10));
  const held = () => weigh([cluster.overlay(leader), cluster.hotstuff(leader)], cluster);
  misbehave(cluster, (leader + 1) % 4, 'junk-phases');
  await cluster.runFor(1000);
  const early = held();
  await cluster.runFor(3000);
  expect(held()).toBeLessThan(Math.min(16e6, 1.1 * early));
  expect(await commit(cluster, leader, ['after'])).toHaveLength(1);
});

test.each([
  ['that the topology gives', { bitsPerSecond: 4e6 }, 0.8],
  ['that nobody knows', { bitsPerSecond: undefined, overlay: hiddenUplink }, 0.6],
])('members that keep asking for blocks and pieces take only a share of links %s', async (_, init, kept) => {
  const { cluster, tree } = await startLoaded({ blockBytes: 64_000, ...init });
  for (const machine of cluster.machines) machine.setRate(4e6);
  await cluster.runFor(6000);
  const before = await observe(cluster, 15_000);
  const faulty = tree.levels[2].slice(0, 2);
  // Their own links are fast, or the replies would choke them.
  for (const id of faulty) cluster.machine(id).setRate(1e9);
  for (const id of faulty) misbehave(cluster, id, 'drain');
  const after = await observe(cluster, 15_000, faulty);
  expect(after).toMatchObject(UNHARMED);
  expect(after.blocks).toBeGreaterThan(kept * before.blocks);
});

test("batches that skip their origin's next number keep no other batch waiting", async () => {
  const cluster = await HotStuffCluster.start({ members: 22, rttMs: 100, keepLogs: false });
  for (const id of range(7)) misbehave(cluster, 21 - id, 'clog');
  await cluster.runFor(5000);
  const startMs = cluster.nowMs;
  const calls = [];
  for (const transaction of texts('t', 10)) {
    calls.push(cluster.submit(5, transaction).committed);
    await cluster.runFor(100);
  }
  await cluster.settle(Promise.all(calls));
  expect(cluster.nowMs - startMs).toBeLessThan(3000);
});

test.each([
  ['withhold their votes', true, false],
  ['ask every leaf to feed them', false, true],
])('orphans keep their votes when faulty members pass on no payload and %s', async (_, mute, squat) => {
  const init = { members: 13, fanout: 3, rttMs: 50, bitsPerSecond: 10e6, blockBytes: 64_000 };
  const { cluster, tree, relays } = await startLoaded(init);
  await cluster.runFor(3000);
  const faulty = [relays[0], ...tree.childrenOf(relays[1]).slice(0, 2), tree.childrenOf(relays[2])[0]];
  for (const id of faulty) {
    const culprit = new Culprit(cluster, id);
    culprit.machine.setRate(1e9);
    culprit.rewriteSent((frame) => (frame.piece || (mute && frame.report) ? undefined : frame));
    cluster.overlay(id).on('delivery', ({ round }) => {
      const attach = { view: round.view, sequence: round.sequence - 3 };
      for (const leaf of squat ? tree.levels[2] : []) culprit.send(leaf, { epoch: 0, attach });
    });
  }
  const seen = await observe(cluster, 20_000, faulty);
  expect(seen).toMatchObject(UNHARMED);
  expect(seen.closings).toBeGreaterThan(80);
});

test("made-up rounds that a correct relay passes on do not crowd out that relay's batches", async () => {
  const init = { members: 7, fanout: 2, rttMs: 100, settings: { blockBytes: 1000 } };
  const cluster = await HotStuffCluster.start(init);
  const { tree, epoch } = cluster.overlay(0).status();
  const [relay] = tree.childrenOf(tree.root);
  const [leaf] = tree.childrenOf(relay);
  for (const sequence of range(800)) {
    const round = { epoch: 0, view: 0, sequence: 1e6 + sequence, phase: 0 };
    const parts = range(4).map((at) => partOf(epoch.committee, round, [leaf], sha256(`digest ${at}`)));
    sendFrame(cluster, leaf, relay, { report: { ...round, parts } });
    await cluster.runFor(55);
  }
  expect(cluster.overlay(tree.root).budget.heldBy(epoch.committee.peerOf(relay))).toBeGreaterThan(10e6);
  const startMs = cluster.nowMs;
  await commit(cluster, relay, Array(8).fill(new Uint8Array(1000).fill(1)).concat('t'));
  expect(cluster.nowMs - startMs).toBeLessThan(4000);
});
