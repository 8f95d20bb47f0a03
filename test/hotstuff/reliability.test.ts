import { expect, test } from 'vitest';
import { leaderOf } from '../../src/hotstuff/views/leaders.js';
import { startCluster } from './support.js';

const busy = { hotstuff: { load: () => [Buffer.from('t')] }, overlay: { depth: 2 }, rttMs: 100 };

test('a dead relay goes to the leaves without a view change, and returns when it votes again', async () => {
  const cluster = await startCluster(busy);
  const status = () => cluster.overlay(cluster.genesis.schedule.leaderOf(0)).status();
  const [relay] = status().tree.levels[1];
  await cluster.runToHeight(2);
  cluster.crash(relay);
  expect(await cluster.runUntil(() => status().plan.demoted.includes(relay))).toBe(true);
  expect(status().tree.childrenOf(relay)).toEqual([]);
  await cluster.start([relay]);
  expect(await cluster.runUntil(() => status().plan.demoted.length === 0)).toBe(true);
  expect(status().plan.view).toBe(0);
  expect(status().tree.childrenOf(relay)).not.toEqual([]);
});

test('a demoted member leads no view, except in the rotation of last resort', async () => {
  const { genesis } = await startCluster();
  const views = [...Array(70).keys()];
  expect(new Set(views.map((view) => leaderOf(genesis, view, [2, 5], 0)))).toEqual(new Set([0, 1, 3, 4, 6]));
  expect(views.map((view) => leaderOf(genesis, view, [2, 5], 7))).toEqual(views.map((view) => view % 7));
});

test('after every bin has failed the star takes over, and then gives way to a tree', async () => {
  const cluster = await startCluster(busy);
  cluster.network.filter = (_from, _to, _frame, lane) => lane === 'control';
  await cluster.runUntil(() => cluster.hotstuff(0).status().view >= 4);
  cluster.network.filter = undefined;
  const depth = () => cluster.overlay(0).status().tree.levels.length - 1;
  expect(await cluster.runToHeight(1)).toBe(true);
  expect(depth()).toBe(1);
  const { view } = cluster.hotstuff(0).status();
  expect(await cluster.runUntil(() => depth() === 2)).toBe(true);
  expect(cluster.hotstuff(0).status().view).toBe(view);
});

test('with reshuffling and one block per leader, trees change and every closing certificate reaches the chain once', async () => {
  const cluster = await startCluster({ ...busy, settings: { termBlocks: 1, reshuffle: true } });
  const seeds = new Set();
  cluster.overlay(0).on('delivery', ({ plan }) => seeds.add(Buffer.from(plan.seed).toString('hex')));
  await cluster.runToHeight(20);
  const closings = cluster.logs[0].flatMap((block) => block.closings);
  const heights = closings.map(({ round }) => round.sequence).sort((left, right) => left - right);
  expect(heights.slice(0, 15)).toEqual([...Array(15).keys()].map((at) => at + 1));
  expect(closings.every(({ signers }) => signers.size === 7)).toBe(true);
  expect(seeds.size).toBeGreaterThanOrEqual(20);
});
