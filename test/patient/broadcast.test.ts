import { expect, test } from 'vitest';
import { misbehave } from '../../src/simulator/index.js';
import { commit } from '../hotstuff/support.js';
import { filterMessages, linkShare, load, startBroadcasting } from '../support/broadcast.js';
import { observe, UNHARMED } from './support.js';

// Commits come in lumps on such slow links, so the share is taken over a minute.
// Where the culprits spend their uplinks on junk, the others' batches alone make 0.73 of a link at most.
test.each([
  ['withhold', undefined, 0.55],
  ['starve', 0.5, 0.45],
  ['false-shortage', undefined, 0.5],
  ['slow-acknowledgements', undefined, 0.85],
  ['junk-phases', undefined, 0.4],
  ['drain', undefined, 0.5],
  ['clog', undefined, 0.4],
])(
  'under broadcast, a third that tries %s costs no vote, no rank and no view',
  async (name, offered, share) => {
    const cluster = await startBroadcasting({ members: 10, fanout: 3 });
    const { tree } = cluster.overlay(0).status();
    const faulty = [tree.levels[1][0], ...tree.levels[2].slice(2, 4)];
    load(cluster, cluster.running(), offered);
    await cluster.runFor(5000);
    for (const id of faulty) misbehave(cluster, id, name);
    expect(await observe(cluster, 25_000, faulty)).toMatchObject(UNHARMED);
    expect(await linkShare(cluster, 60_000, tree.root)).toBeGreaterThan(share);
  },
);

test.each(['censor', 'slow-censor', 'slow-leader', 'equivocate'])(
  'under broadcast, a leader that tries %s is replaced',
  async (name) => {
    const cluster = await startBroadcasting();
    const leader = cluster.leader();
    load(cluster, cluster.running(), 0.3);
    await cluster.runFor(5000);
    misbehave(cluster, leader, name);
    const origin = (leader + 3) % 7;
    const submission = cluster.submit(origin, 'wanted');
    const seen = await observe(cluster, 40_000, [leader]);
    expect(await cluster.settle(submission.committed, 1)).toHaveLength(1);
    expect(seen.viewChanges).toBeGreaterThan(0);
    expect(cluster.leader()).not.toBe(leader);
  },
);

test('a member that was down catches up beside a load of 60%, by doing without broadcasts meanwhile', async () => {
  const cluster = await startBroadcasting({ rttMs: 200, bitsPerSecond: 4e6 });
  const late = cluster.overlay(0).status().tree.levels.at(-1).at(-1);
  const said = [];
  filterMessages(cluster, ({ away }, from, to) => {
    if (away !== undefined && to === 0 && said.at(-1) !== away) said.push(away);
    return true;
  });
  const others = cluster.running().filter((id) => id !== late);
  load(cluster, others, 4 * 0.6);
  cluster.crash(late);
  await cluster.runFor(20_000);
  await cluster.start([late]);
  expect(await cluster.runUntil(() => cluster.height(late) >= cluster.height(0), 90_000)).toBe(true);
  await commit(cluster, late, ['back']);
  expect([said[0], said.at(-1)]).toEqual([true, false]);
});
