/** The threat model's experiment: leaders and relays are known in advance, and an attacker cuts them off. */
import { expect, test } from 'vitest';
import { findForks, findLostOrRepeated } from '../../src/simulator/index.js';
import { startCluster } from '../hotstuff/support.js';
import { range } from './support.js';

const MEMBERS = 13;

/** Gives a member one transaction after another. The result waits for them all, and checks every log. */
function keepBusy(cluster, everyMs, pick) {
  const submitted = [];
  const commits = [];
  let isStopped = false;
  const next = () => {
    if (isStopped) return;
    submitted.push(`t${submitted.length}`);
    commits.push(cluster.submit(pick(submitted.length), submitted.at(-1)).committed);
    cluster.at(cluster.nowMs + everyMs, next);
  };
  next();
  return async () => {
    isStopped = true;
    await cluster.settle(Promise.all(commits), 300_000);
    expect(await cluster.runToHeight(highest(cluster))).toBe(true);
    expect(findForks(cluster.logs)).toEqual([]);
    for (const id of range(MEMBERS))
      expect(findLostOrRepeated(await cluster.transactions(id), submitted)).toEqual([]);
  };
}

const highest = (cluster) => Math.max(...range(MEMBERS).map((id) => cluster.height(id)));

test.each(['three-chain', 'two-chain'])(
  'silencing each leader in turn stops a %s log while it lasts, and never forks it',
  async (commitRule) => {
    const cluster = await startCluster({ members: MEMBERS, fanout: 3, settings: { commitRule } });
    const finish = keepBusy(cluster, 1500, (count) => count % MEMBERS);
    await cluster.runToHeight(4);
    const silence = (leader) => cluster.network.partition([leader]);
    let latest = 0;
    const relent = cluster.on('view', ({ event: { view, leader } }) => {
      if (view > latest) silence(leader);
      latest = Math.max(latest, view);
    });
    silence(cluster.leader());
    await cluster.runFor(25_000);
    expect(latest).toBeGreaterThanOrEqual(4);
    expect(cluster.logs.flat().filter(({ view }) => view > 0)).toEqual([]);

    relent();
    cluster.network.heal();
    await finish();
  },
);

test.each(['tree', 'striped'])('silencing every relay of the %s shape stops nothing', async (shape) => {
  const cluster = await startCluster({ members: MEMBERS, fanout: 3, shape });
  const finish = keepBusy(cluster, 1000, () => cluster.leader());
  await cluster.runToHeight(4);
  // The attacker follows the tree whenever that changes.
  function silenceRelays() {
    const { tree } = cluster.overlay(cluster.leader()).status();
    const relays = range(MEMBERS).filter((member) => member !== tree.root && tree.heightOf(member) > 0);
    expect(relays).toHaveLength(3);
    cluster.network.partition(...relays.map((relay) => [relay]));
  }
  const leader = cluster.leader();
  const entered = [];
  cluster.on('view', ({ id, event }) => entered.push({ id, ...event }));
  silenceRelays();
  const relent = cluster.on('proposal', silenceRelays);
  for (let period = 0; period < 3; period++) {
    const goal = highest(cluster) + 3;
    expect(await cluster.runUntil(() => highest(cluster) >= goal, 10_000)).toBe(true);
  }
  relent();
  cluster.network.heal();
  await finish();
  expect(entered).toEqual([]);
  expect(cluster.leader()).toBe(leader);
});
