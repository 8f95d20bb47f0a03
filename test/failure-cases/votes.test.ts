import { describe, expect, test, vi } from 'vitest';
import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/index.js';
import { DIGEST, partOf, range, sendFrame } from './support.js';

const RTT_MS = 20;
const roundAt = (sequence, epoch = 0) => ({ epoch, view: 0, sequence, phase: 0 });

/** Seven members, so five are a quorum. Member 0 collects, and nobody votes but as the test says. */
function startRound() {
  const checks = [];
  const cluster = new OverlayCluster({
    members: 7,
    shape: 'star',
    rttMs: RTT_MS,
    host: (_overlay, { id }, { cryptography }) =>
      id === 0 && checks.push(vi.spyOn(cryptography, 'sumAndVerify'), vi.spyOn(cryptography, 'verify')),
  });
  const round = roundAt(1);
  let certificate;
  void cluster
    .overlay(0)
    .aggregate(round)
    .quorum.then((quorum) => (certificate = quorum));
  const send = (from, members, signedRound = round, sequence = round.sequence) => {
    const parts = [partOf(cluster.genesis.committee, signedRound, members)];
    sendFrame(cluster, from, 0, { report: { ...round, sequence, parts } });
  };
  return {
    cluster,
    send,
    checks: () => checks.reduce((sum, spy) => sum + spy.mock.calls.length, 0),
    /** Resolves to the certificate's signers, if there is one by then. */
    async report(from, members, signedRound = round) {
      send(from, members, signedRound);
      await cluster.runFor(2 * RTT_MS);
      if (certificate) expect(await cluster.settle(cluster.overlay(1).verify([certificate]))).toBe(true);
      return certificate && [...certificate.signers.members];
    },
  };
}

test('counting: a vote that comes twice, or in two aggregates, weighs once', async () => {
  const { report } = startRound();
  await report(1, [1]);
  await report(1, [1]);
  await report(2, [1, 2, 3]);
  expect(await report(4, [1, 3, 4])).toBeUndefined();
  expect(await report(5, [5])).toEqual([1, 2, 3, 4, 5]);
});

test('overlap: the new votes of an overlapping aggregate are kept', async () => {
  const { report } = startRound();
  await report(1, [1, 2, 3, 4]);
  expect(await report(4, [4, 6])).toEqual([1, 2, 3, 4, 6]);
});

test('overwriting: a valid vote outlasts invalid ones from the same member', async () => {
  const { report } = startRound();
  await report(1, [1]);
  for (const claimed of [[1], [1, 2], [1, 3], [1, 4], [1, 2, 3]]) await report(1, claimed, roundAt(99));
  for (const member of [2, 3, 4]) expect(await report(member, [member])).toBeUndefined();
  expect(await report(5, [5])).toEqual([1, 2, 3, 4, 5]);
});

test.each([
  ['in that round', () => 1],
  ['in rounds that nobody began', (attempt) => 2 + attempt],
])('costly garbage: bad signatures %s cost a collector that is one vote short few checks', async (_, at) => {
  const { cluster, send, report, checks } = startRound();
  for (const member of [1, 2, 3, 4]) await report(member, [member]);
  for (const attempt of range(600)) {
    send(6, attempt % 2 ? [6] : range(7), roundAt(1000 + attempt), at(attempt));
    if (attempt % 100 === 99) await cluster.runFor(500);
  }
  expect(checks()).toBeLessThan(40);
  expect(await report(5, [5])).toEqual([1, 2, 3, 4, 5]);
});

describe('in a tree of 15 members and three levels below the root', () => {
  /** Three hops down and three up. The shortest timer would add more than the margin. */
  const PROMPT_MS = 3 * RTT_MS + 15;

  function startTree() {
    const cluster = new OverlayCluster({
      members: 15,
      fanout: 2,
      rttMs: RTT_MS,
      host: (overlay) => overlay.on('delivery', ({ round }) => void overlay.vote(round, DIGEST)),
    });
    const { tree } = cluster.overlay(0).status();
    /** Resolves to the first report of a relay. */
    async function runRound(sequence, relay) {
      let summary;
      const stop = cluster.overlay(relay).on('round', (event) => (summary ??= event));
      const startMs = cluster.nowMs;
      void cluster.overlay(tree.root).disseminate({ ...roundAt(sequence), payload: sha256('payload') });
      await cluster.runUntil(() => summary);
      const afterMs = cluster.nowMs - startMs;
      stop();
      await cluster.runFor(20_000);
      return { afterMs, votes: summary.signers.length };
    }
    return { cluster, tree, runRound, relay: tree.childrenOf(tree.root)[0] };
  }

  test('deep tree: a relay reports as soon as its grandchildren have answered', async () => {
    const { tree, runRound, relay } = startTree();
    expect(tree.heightOf(relay)).toBe(2);
    const { afterMs, votes } = await runRound(1, relay);
    expect(votes).toBe(7);
    expect(afterMs).toBeLessThan(PROMPT_MS);
  });

  test('dead leaf: only the first round waits for it', async () => {
    const { cluster, tree, runRound, relay } = startTree();
    cluster.hang(tree.childrenOf(tree.childrenOf(relay)[0])[0]);
    expect((await runRound(1, relay)).afterMs).toBeGreaterThan(PROMPT_MS);
    await runRound(2, relay);
    for (const sequence of [3, 4, 5]) {
      const { afterMs, votes } = await runRound(sequence, relay);
      expect(votes).toBe(6);
      expect(afterMs).toBeLessThan(PROMPT_MS);
    }
  });
});

test("epoch edge: frames that come before the switch are judged by their own epoch's committee", async () => {
  const cluster = new OverlayCluster({ members: 4, spares: 1, shape: 'star', rttMs: RTT_MS });
  // Machine 3 leaves, 4 joins, and everyone's number changes.
  const next = cluster.chain.epoch(1, [2, 4, 0, 1]);
  const round = roundAt(1, 1);
  const deliveries = [];
  cluster.overlay(1).on('delivery', (delivery) => deliveries.push(delivery));
  cluster.overlay(2).install(next);
  void cluster.overlay(2).disseminate({ ...round, payload: sha256('payload') });
  await cluster.runFor(100);
  expect(deliveries).toEqual([]);
  cluster.overlay(1).install(next);
  await cluster.runFor(1);
  expect(deliveries).toMatchObject([{ round, origin: 0 }]);

  // Machine 0 leads view 2, and gets its votes while it still knows only the old epoch.
  const early = { ...round, view: 2 };
  const vote = (from, committee, member) =>
    sendFrame(cluster, from, 0, {
      epoch: 1,
      report: { ...early, parts: [partOf(committee, early, [member])] },
    });
  vote(3, cluster.genesis.committee, 3);
  vote(2, next.committee, 0);
  vote(4, next.committee, 1);
  vote(1, next.committee, 3);
  await cluster.runFor(100);
  cluster.overlay(0).install(next);
  cluster.overlay(0).enterView({ epoch: 1, view: 2, leader: 2 });
  const { signers } = await cluster.settle(cluster.overlay(0).aggregate(early).quorum);
  expect([...signers.members]).toEqual([0, 1, 3]);
});
