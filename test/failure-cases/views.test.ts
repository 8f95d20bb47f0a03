import { expect, test } from 'vitest';
import { statement } from '../../src/crypto/index.js';
import { rulesFor } from '../../src/hotstuff/safety/rules.js';
import { blockCodec, blockHeaderCodec } from '../../src/hotstuff/chain/messages.js';
import { signHeader } from '../../src/overlay/frames/header.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { MerkleTree } from '../../src/overlay/frames/merkle.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { standIn } from '../../src/simulator/index.js';
import { commit, expectLogs, startCluster, views } from '../hotstuff/support.js';
import { DIGEST, direct, messageIn, partOf, range, sendFrame } from './support.js';
import { weigh } from './weigh.js';

function complaintOf(cluster, member, view) {
  const { committee } = cluster.genesis;
  const message = statement('timeout', committee.chainId, { epoch: 0, view, sequence: 0, phase: 0 });
  const complaint = { view, signature: standIn.sign(committee.member(member).blsKey, message) };
  return direct({ complaint, status: { firstHeight: 1, height: 0, view } });
}

test('counting: a complaint that is sent again and again weighs once', async () => {
  const cluster = await startCluster();
  // They send to member 6 alone, which joins them once they are three. Five are a quorum.
  const complain = async (member) => {
    for (let times = 0; times < 5; times++) sendFrame(cluster, member, 6, complaintOf(cluster, member, 0));
    await cluster.runFor(100);
    return cluster.hotstuff(6).status().view;
  };
  for (const member of [1, 2, 3]) expect(await complain(member)).toBe(0);
  expect(await complain(4)).toBe(1);
});

test('binding: a certificate under another label moves nobody', async () => {
  const round = { epoch: 0, view: 5, sequence: 0, phase: 0 };
  const viewAfter = async (write) => {
    const cluster = await startCluster({ members: 4 });
    const status = write((signed) => partOf(cluster.genesis.committee, signed, [0, 1, 2]));
    sendFrame(cluster, 1, 2, direct({ status: { firstHeight: 1, height: 0, view: 5, ...status } }));
    await cluster.runFor(100);
    return cluster.hotstuff(2).status().view;
  };
  expect(await viewAfter((sign) => ({ certified: { round, ...sign(round) } }))).toBe(5);
  for (const change of [{ view: 4 }, { sequence: 1 }, { epoch: 1 }, { phase: 1 }])
    expect(await viewAfter((sign) => ({ certified: { round, ...sign({ ...round, ...change }) } }))).toBe(0);
  expect(await viewAfter((sign) => ({ timeouts: { view: 5, ...sign(round) } }))).toBe(0);
});

test.each([
  ['three-chain', [3, 2, 1], true],
  ['three-chain', [2, 2, 1], true],
  ['three-chain', [4, 3, 1], false],
  ['three-chain', [4, 2, 1], false],
  ['two-chain', [2, 1], true],
  ['two-chain', [3, 1], false],
])('view gaps: under the %s rule, links through views %j commit: %s', (rule, trailViews, commits) => {
  const trail = trailViews.map((view, at) => ({ view, height: 9 - at, hash: DIGEST }));
  expect(rulesFor(rule).commits(trail)).toBe(commits ? trail.at(-1) : undefined);
});

test("lost timeouts: commits resume although everyone's first complaints were dropped", async () => {
  const cluster = await startCluster({ members: 4 });
  cluster.crash(cluster.leader());
  const complainers = new Set();
  cluster.network.filter = (from, _to, frame) => !(messageIn(frame).complaint && complainers.add(from.id));
  const ids = cluster.running();
  for (const id of ids) cluster.submit(id, 'same');
  expect(await cluster.runUntil(() => complainers.size === 3)).toBe(true);
  await cluster.runFor(100);
  expect(views(cluster)).toEqual([0]);
  cluster.network.filter = undefined;
  await cluster.runFor(10_000);
  await expectLogs(cluster, ['same', 'same', 'same']);
});

test('the timeout outgrows slow rounds, although each new leader rescues the last certificate', async () => {
  const load = () => [Buffer.from('more')];
  const cluster = await startCluster({ members: 4, shape: 'star', hotstuff: () => ({ load }) });
  await cluster.runFor(300);
  const delayed = new WeakSet();
  cluster.network.filter = (from, to, frame) => {
    const body = frameCodec.decode(frame);
    if (!body.report || delayed.has(frame)) return true;
    delayed.add(frame);
    cluster.at(cluster.nowMs + 5000, () => from.transport.sendUnhooked(to.peer, 'control', frame));
    return false;
  };
  // Each failed view halves what is expected of a leader, starting from the pace before the delay.
  await cluster.runFor(70_000);
  const [settled, height] = [views(cluster), cluster.height(0)];
  await cluster.runFor(40_000);
  expect(views(cluster)).toEqual(settled);
  expect(cluster.height(0)).toBeGreaterThan(height);
});

test('own vote: exactly a quorum complains, restarts, and changes the view without a second timeout', async () => {
  const cluster = await startCluster({ members: 4 });
  cluster.crash(cluster.leader());
  const ids = cluster.running();
  const complainers = new Set();
  cluster.network.filter = (from, _to, frame) => !(messageIn(frame).complaint && complainers.add(from.id));
  for (const id of ids) cluster.submit(id, 'same');
  expect(await cluster.runUntil(() => complainers.size === 3)).toBe(true);
  cluster.crash(...ids);
  await cluster.runFor(100);
  cluster.network.filter = undefined;
  await cluster.start(ids);
  await cluster.runFor(200);
  expect(views(cluster)).toEqual([1]);
  await cluster.runFor(5000);
  await expectLogs(cluster, ['same', 'same', 'same']);
});

test('far future: endless signed messages for distant views move nobody, and memory levels off', async () => {
  const cluster = await startCluster({ members: 4 });
  const { committee, schedule } = cluster.genesis;
  const [liar, victim] = range(4).filter((id) => id !== cluster.leader());
  function proposalIn(view) {
    const header = blockHeaderCodec.encode({ view, height: 1, proposer: liar });
    const data = blockCodec.encode({ header, body: NO_BYTES });
    const plan = { view, leader: liar, seed: NO_BYTES, demoted: [], star: false };
    const { root } = new MerkleTree([sha256(data)]);
    const code = { payloadBytes: data.length, needed: 1, total: 1, depth: 1 };
    const fields = { view, sequence: 1, origin: liar, plan, root, ...code };
    const signed = signHeader(cluster.life(liar).cryptography, committee, fields);
    return [{ piece: { header: signed, index: 0, data, proof: NO_BYTES } }, { announcement: plan }];
  }
  let view = 1000;
  async function flood() {
    for (let sent = 0; sent < 500; sent++) {
      do view++;
      while (schedule.leaderOf(view) !== liar);
      const round = { epoch: 0, view, sequence: 1, phase: 0 };
      const report = { ...round, parts: [partOf(committee, round, [liar])] };
      for (const frame of [
        ...proposalIn(view),
        { report },
        { epoch: view, report },
        complaintOf(cluster, liar, view),
      ])
        sendFrame(cluster, liar, victim, frame);
      await cluster.runFor(5);
    }
    return weigh([cluster.overlay(victim), cluster.hotstuff(victim)], cluster);
  }
  const idle = weigh([cluster.overlay(victim), cluster.hotstuff(victim)], cluster);
  const first = await flood();
  await flood();
  expect(first).toBeGreaterThan(idle);
  expect(await flood()).toBeLessThan(1.1 * first);
  expect(views(cluster)).toEqual([0]);
  expect(cluster.overlay(victim).status().plan.view).toBe(0);
  await commit(cluster, victim, ['still here']);
});
