import { expect, test, vi } from 'vitest';
import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/index.js';
import { partOf, range, sendFrame } from '../failure-cases/support.js';
import { roundAt, votingCluster } from './support.js';

test("junk digests from a relay's only living child do not displace the relay's vote", async () => {
  const { cluster, tree, runRound } = votingCluster();
  const [relay] = tree.childrenOf(tree.root);
  const [liar, ...siblings] = tree.childrenOf(relay);
  cluster.crash(...siblings);
  cluster.machine(liar).hooks = { send: () => {} };
  await runRound(0);
  await cluster.runFor(2000);
  const parts = range(4).map((junk) =>
    partOf(cluster.genesis.committee, roundAt(1), [liar], sha256(`junk ${junk}`)),
  );
  sendFrame(cluster, liar, relay, { report: { ...roundAt(1), parts } });
  await cluster.runFor(100);
  const { closing } = await runRound(1);
  expect(closing.signers.has(relay)).toBe(true);
});

test('a collector checks a claimed quorum only once the round has begun', async () => {
  let checks;
  const cluster = new OverlayCluster({
    members: 4,
    shape: 'star',
    rttMs: 20,
    host(_overlay, { id }, { cryptography }) {
      if (id === 0) checks = [vi.spyOn(cryptography, 'sumAndVerify'), vi.spyOn(cryptography, 'verify')];
    },
  });
  const parts = [partOf(cluster.genesis.committee, roundAt(1), [1, 2, 3])];
  sendFrame(cluster, 1, 0, { report: { ...roundAt(1), parts } });
  await cluster.runFor(1000);
  for (const check of checks) expect(check).not.toHaveBeenCalled();
  const { signers } = await cluster.settle(cluster.overlay(0).aggregate(roundAt(1)).quorum);
  expect([...signers.members]).toEqual([1, 2, 3]);
});
