import { expect } from 'vitest';
import { findForks, HotStuffCluster } from '../../src/simulator/index.js';

export const texts = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

export function startCluster(init = {}) {
  return HotStuffCluster.start({
    members: 7,
    fanout: 2,
    rttMs: 20,
    ...init,
    settings: { blockBytes: 200, ...init.settings },
    ...(process.env.TAWA_TEST_LOG && { log: console.log }),
  });
}

/** Submits, and runs until the member has the transactions in its log. */
export const commit = (cluster, id, transactions, withinMs = 60_000) =>
  cluster.settle(cluster.submit(id, ...transactions).committed, withinMs);

/** One transaction at a time, so that each gets blocks of its own. */
export async function commitEach(cluster, id, transactions) {
  for (const transaction of transactions) await commit(cluster, id, [transaction]);
}

export async function expectLogs(cluster, transactions, ids = cluster.running()) {
  await cluster.runToHeight(Math.max(...ids.map((id) => cluster.height(id))), 60_000, ids);
  for (const id of ids) expect(await cluster.transactions(id), `member ${id}`).toEqual(transactions);
  expect(findForks(cluster.logs)).toEqual([]);
}

export const views = (cluster) => [
  ...new Set(cluster.running().map((id) => cluster.hotstuff(id).status().view)),
];
