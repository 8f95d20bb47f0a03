import { describe, expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { voteMessage } from '../../src/crypto/index.js';
import { LIMITS, verifyEvidence } from '../../src/overlay/index.js';
import { evidenceCodec, frameCodec } from '../../src/overlay/frames/messages.js';
import { sha256 } from '../../src/runtime/index.js';
import { standIn } from '../../src/simulator/index.js';
import { roundAt, votingCluster } from './support.js';

const bytes = (length) => Buffer.from(Uint8Array.from({ length }, (_, at) => (at * 31) % 251));

describe.each([
  { members: 1 },
  { members: 2 },
  { members: 13, shape: 'star', fanout: undefined },
  { members: 20, fanout: 2 },
  { members: 20, shape: 'striped', fanout: undefined },
])('with $members members, shape $shape and fanout $fanout', (init) => {
  test('every member delivers each payload once and whole, and all votes close the round', async () => {
    const { deliveries, runRound, leader, cluster } = votingCluster(init);
    for (const [sequence, length] of [0, 1, 150_001].entries()) {
      const { quorum, closing } = await runRound(sequence, bytes(length));
      expect(closing.signers.size).toBe(init.members);
      expect(await cluster.settle(leader.verify([quorum, closing]))).toBe(true);
      const delivered = deliveries.filter((delivery) => delivery.sequence === sequence);
      expect(delivered.map(({ id }) => id).sort((left, right) => left - right)).toEqual(
        closing.signers.members,
      );
      expect(delivered.every(({ payload }) => bytes(length).equals(payload))).toBe(true);
    }
  });
});

test.each([0, 40, 400])(
  'with round trips of %i ms, dead relays at two depths cost no live vote, and soon little time',
  async (rttMs) => {
    const { cluster, tree, runRound } = votingCluster({ members: 40, rttMs });
    const healthy = await runRound(0);
    cluster.crash(tree.levels[1][0], tree.levels[2].at(-1));
    const rounds = [];
    for (let sequence = 1; sequence <= 8; sequence++) rounds.push(await runRound(sequence));
    for (const { closing } of rounds) expect(closing.signers.members).toEqual(cluster.running());
    expect(rounds.at(-1).quorumMs).toBeLessThan(2 * healthy.quorumMs + 50);
  },
);

test('a relay whose host declines still relays', async () => {
  const { levels } = votingCluster().tree;
  const { runRound } = votingCluster({ declines: levels[1] });
  const { closing } = await runRound(0);
  expect(closing.signers.members).toEqual([...levels[0], ...levels[2]].sort((left, right) => left - right));
});

test("a second chance is answered with the parent's sum, never with the single vote", async () => {
  const { cluster, tree, runRound } = votingCluster();
  const [relay] = tree.levels[1];
  const answers = [];
  cluster.network.filter = (from, to, frame) => {
    const { report } = frameCodec.decode(frame);
    if (report && to.id === tree.root && tree.parentOf(from.id) === relay)
      answers.push(SignerSet.decode(report.parts[0].signers, 13).size);
    return !(report && from.id === relay);
  };
  const { closing } = await runRound(0);
  expect(closing.signers.size).toBe(13);
  expect(answers).toEqual([4, 4, 4]);
});

test('votes in phases without a payload are kept apart by digest', async () => {
  const { cluster, leader } = votingCluster();
  const round = roundAt(7, 2);
  const { closing } = leader.aggregate(round);
  for (const id of cluster.running())
    void cluster.overlay(id).vote(round, sha256(id % 4 === 1 ? 'nil' : 'block'));
  const { digest, signers } = await cluster.settle(closing);
  expect(digest).toEqual(sha256('block'));
  expect(signers.members).toEqual(cluster.running().filter((id) => id % 4 !== 1));
  await expect(leader.vote(round, sha256('rival'))).rejects.toThrow(/already voted/);
});

test("junk digests sent ahead of a round do not displace anyone's own vote", async () => {
  const { cluster, tree, runRound } = votingCluster();
  const { committee } = cluster.genesis;
  const liar = tree.levels[2][0];
  for (let burst = 0; burst < 6; burst++) {
    const parts = [0, 1, 2, 3].map((junk) => {
      const digest = sha256(`junk ${burst} ${junk}`);
      const signature = standIn.sign(
        committee.member(liar).blsKey,
        voteMessage(committee, roundAt(0), digest),
      );
      return { digest, signers: SignerSet.of(liar).encode(), signature };
    });
    const frame = frameCodec.encode({ epoch: 0, report: { ...roundAt(0), parts } });
    for (const peer of committee.peers) cluster.machine(liar).transport.send(peer, 'control', frame);
    await cluster.runFor(1500);
  }
  const { closing } = await runRound(0);
  expect(cluster.running().filter((id) => id !== liar && !closing.signers.has(id))).toEqual([]);
});

test('a member whose host is silent follows the view of the others, and relays in it', async () => {
  const { cluster } = votingCluster();
  const change = { epoch: 0, view: 9, leader: 5 };
  cluster.overlay(5).enterView(change);
  const silent = cluster.overlay(5).status().tree.levels[1];
  for (const id of cluster.running()) if (!silent.includes(id)) cluster.overlay(id).enterView(change);
  await cluster.settle(
    cluster.overlay(5).disseminate({ epoch: 0, view: 9, sequence: 0, payload: bytes(10) }),
  );
  const { signers } = await cluster.settle(cluster.overlay(5).aggregate(roundAt(0, 0, 9)).closing);
  expect(signers.size).toBe(13);
  expect(silent.map((id) => cluster.overlay(id).status().plan)).toMatchObject(
    silent.map(() => ({ view: 9, leader: 5 })),
  );
});

test('a replayed payload is not delivered again, even after its round has been dropped', async () => {
  const { cluster, tree, deliveries, runRound } = votingCluster({ members: 4 });
  let replay;
  cluster.machine(tree.root).hooks = {
    send(peer, lane, frame, pass) {
      if (lane === 'payload') replay ??= () => pass(peer, lane, frame);
      pass(peer, lane, frame);
    },
  };
  await runRound(0);
  replay();
  await cluster.runFor(LIMITS.sequenceLifeMs + 10_000);
  expect(cluster.overlay(1).status().openRounds).toBe(0);
  replay();
  await cluster.runFor(1000);
  expect(deliveries).toHaveLength(4);
});

test('two headers for one round are evidence that anyone can check', async () => {
  const { cluster, tree, runRound } = votingCluster({ members: 4 });
  const found = [];
  cluster.overlay(tree.levels[1][0]).on('evidence', (evidence) => found.push(evidence));
  await runRound(0);
  cluster.crash(tree.root);
  cluster.restart(tree.root);
  await cluster.settle(
    cluster.overlay(tree.root).disseminate({ epoch: 0, view: 0, sequence: 0, payload: bytes(5) }),
  );
  await cluster.runFor(1000);
  expect(found).toMatchObject([{ kind: 'headers', culprits: [tree.root] }]);

  const { cryptography } = cluster.overlay(0).init;
  const check = (evidence) => verifyEvidence(cryptography, cluster.genesis.committee, evidence);
  expect((await check(found[0].bytes)).culprits).toEqual([tree.root]);
  const [first] = evidenceCodec.decode(found[0].bytes).headers;
  await expect(check(evidenceCodec.encode({ epoch: 0, headers: [first, first], votes: [] }))).rejects.toThrow(
    /two different/,
  );
});

test('wrong calls are refused with their cause', async () => {
  const { cluster, tree, leader } = votingCluster();
  const leaf = cluster.overlay(tree.levels[2][0]);
  const proposal = { epoch: 0, view: 0, sequence: 0, payload: bytes(1) };
  await expect(leaf.disseminate(proposal)).rejects.toThrow(/leads view 0, not this member/);
  await expect(
    leader.disseminate({ ...proposal, payload: new Uint8Array(LIMITS.payloadBytes + 1) }),
  ).rejects.toThrow(/the limit is/);
  await expect(leader.vote(roundAt(0, 0, 3), sha256('x'))).rejects.toThrow(/has not been entered/);
  await expect(leader.vote(roundAt(0, LIMITS.phases), sha256('x'))).rejects.toThrow(/phase must be/);
  await expect(leader.vote(roundAt(0), bytes(31))).rejects.toThrow(/32 bytes/);
  expect(() => leaf.aggregate(roundAt(0))).toThrow(/collects this round/);
  expect(() => leader.enterView({ epoch: 1, view: 0 })).toThrow(/not installed/);
});
