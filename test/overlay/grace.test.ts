import { expect, test } from 'vitest';
import { votingCluster } from './support.js';

/** A star of four whose last member has a slower link, after a few rounds. */
async function withStraggler(delayMs, init = {}) {
  const voting = votingCluster({ members: 4, shape: 'star', rttMs: 4, ...init });
  const straggler = voting.cluster.machine(voting.tree.childrenOf(voting.tree.root)[0]);
  straggler.delayMs = delayMs;
  let sequence = 0;
  const run = async (rounds = 1) => {
    for (let round = 1; round < rounds; round++) await voting.runRound(sequence++);
    return voting.runRound(sequence++);
  };
  await run(3);
  return { ...voting, straggler, run };
}

test('a vote that follows the quorum closely is in the first certificate, which is then the closing one', async () => {
  const { quorum, closing } = await (await withStraggler(2)).run();
  expect(quorum.signers.size).toBe(4);
  expect(closing).toEqual(quorum);
});

test('nobody waits where the links set the time of a round', async () => {
  const wide = await (await withStraggler(2, { rttMs: 100 })).run();
  expect([wide.quorum.signers.size, wide.closing.signers.size]).toEqual([3, 4]);
});

test('a member that falls far behind at most doubles a round, and is waited for in 16 of them', async () => {
  const { straggler, run } = await withStraggler(0, { rttMs: 2 });
  const promptMs = (await run()).quorumMs;
  straggler.delayMs = 9;
  const { quorumMs } = await run(16);
  expect(quorumMs).toBeGreaterThan(1.3 * promptMs);
  expect(quorumMs).toBeLessThan(2 * promptMs);
  const later = await run();
  expect(later.quorumMs).toBeLessThan(1.1 * promptMs);
  expect([later.quorum.signers.size, later.closing.signers.size]).toEqual([3, 4]);

  straggler.delayMs = 1;
  expect((await run(2)).quorum.signers.size).toBe(4);
});

test('a member that dies is waited for once', async () => {
  const { cluster, straggler, run } = await withStraggler(0);
  const promptMs = (await run()).quorumMs;
  cluster.crash(straggler.id);
  expect((await run()).quorumMs).toBeGreaterThan(1.3 * promptMs);
  expect((await run()).quorumMs).toBeLessThan(1.1 * promptMs);
});

test('in a long round that the topology does not explain, the wait is that of a few checks', async () => {
  const { cluster, straggler, run, tree } = await withStraggler(0);
  cluster.machine(tree.root).delayMs = 100;
  const promptMs = (await run(3)).quorumMs;
  straggler.delayMs = 50;
  const { quorum, quorumMs } = await run(3);
  expect(quorum.signers.size).toBe(3);
  expect(quorumMs).toBeGreaterThan(promptMs + 5);
  expect(quorumMs).toBeLessThan(promptMs + 40);
});
