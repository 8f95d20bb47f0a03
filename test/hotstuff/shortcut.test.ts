import { expect, test } from 'vitest';
import { commit, commitEach, expectLogs, startCluster, texts, views } from './support.js';

const STAR = { members: 4, shape: 'star', fanout: 3, rttMs: 1 };

function countProposals(cluster) {
  const proposals = [];
  cluster.on('proposal', (proposal) => proposals.push(proposal));
  return proposals;
}

test.each([
  ['three-chain', 3],
  ['two-chain', 2],
])('under %s, one transaction after another takes %i blocks each', async (commitRule, blocks) => {
  const cluster = await startCluster({ ...STAR, settings: { commitRule } });
  const proposals = countProposals(cluster);
  const origin = (cluster.hotstuff(0).status().leader + 1) % 4;
  await commitEach(cluster, origin, texts('t', 10));
  expect(proposals).toHaveLength(10 * blocks);
  await expectLogs(cluster, texts('t', 10));
  expect(proposals).toHaveLength(10 * blocks + 1);
});

test.each([0, 1, 5])(
  'with terms of %i blocks, a block brings the others the commit soon after',
  async (termBlocks) => {
    const cluster = await startCluster({ ...STAR, settings: { termBlocks } });
    for (const [origin, transaction] of texts('t', 4).entries()) {
      const [{ height }] = await commit(cluster, origin, [transaction]);
      await cluster.runFor(60);
      for (const id of cluster.running()) expect(cluster.height(id)).toBeGreaterThanOrEqual(height);
    }
  },
);

test('a leader that dies in the pause costs the others a view, and no transaction', async () => {
  const cluster = await startCluster(STAR);
  const { leader } = cluster.hotstuff(0).status();
  const [origin, other] = [(leader + 1) % 4, (leader + 2) % 4];
  await commit(cluster, origin, ['first']);
  expect(cluster.height(other)).toBe(0);
  cluster.crash(leader);
  await commit(cluster, other, ['second']);
  await expectLogs(cluster, ['first', 'second']);
  expect(views(cluster)).toEqual([1]);
});

test("the block that brings the commit of an epoch's end does not pause", async () => {
  const cluster = await startCluster({
    ...STAR,
    overlay: { depth: 1 },
    hotstuff: { load: () => [Buffer.from('load')] },
  });
  const proposals = countProposals(cluster);
  cluster.approve(cluster.chain.epoch(1, [0, 1, 2, 3]));
  await cluster.runUntil(() => cluster.logs[0].at(-1)?.epoch === 1);
  const last = cluster.logs[0].findLast(({ epoch }) => epoch === 0);
  expect(last.batches).toHaveLength(1);
  const heights = proposals.map(({ event }) => event.height);
  expect(heights[heights.lastIndexOf(last.height + 1) - 1]).toBe(last.height + 3);
});
