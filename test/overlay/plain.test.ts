import { describe, expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { voteMessage } from '../../src/crypto/index.js';
import { sha256 } from '../../src/runtime/index.js';
import { HotStuffCluster, standIn } from '../../src/simulator/index.js';
import { partOf, range, sendFrame } from '../failure-cases/support.js';
import { roundAt, votingCluster } from './support.js';

const settings = { certificates: 'plain' };

function expectEachOnce({ signers }, members) {
  expect([...signers.members]).toEqual(members);
  expect(signers.encode()).toEqual(SignerSet.of(...members).encode());
}

describe('plain certificates', () => {
  test.each([
    ['a tree of two levels', { members: 13, fanout: 3 }],
    ['a deep tree', { members: 31, fanout: 2 }],
    ['stripes', { members: 25, fanout: 5, shape: 'striped' }],
  ])('hold every live vote once on %s, whichever relay is dead', async (_, init) => {
    for (const depth of [1, -2]) {
      const { cluster, tree, runRound } = votingCluster({ ...init, settings });
      expectEachOnce((await runRound(0)).closing, range(init.members));
      const relay = tree.levels.at(depth).find((member) => tree.heightOf(member) > 0);
      cluster.crash(relay);
      for (const sequence of [1, 2, 3])
        expectEachOnce((await runRound(sequence, Buffer.alloc(50_000, sequence))).closing, cluster.running());
    }
  });

  test("a member that puts its vote under every relay spoils no relay's sum", async () => {
    const { cluster, tree, runRound } = votingCluster({ settings });
    const relays = tree.childrenOf(tree.root);
    const liars = relays.map((relay) => tree.childrenOf(relay)[0]);
    const payload = Buffer.from('block');
    const toRoot = [];
    cluster.machine(tree.root).hooks = {
      receive: (from, frame, pass) => (toRoot.push(from), pass(from, frame)),
    };
    for (const [at, liar] of liars.entries()) {
      const parts = [
        partOf(
          cluster.genesis.committee,
          roundAt(0),
          liars.toSorted((a, b) => a - b),
          sha256(payload),
        ),
      ];
      sendFrame(cluster, liar, relays[at], { report: { ...roundAt(0), parts } });
    }
    expectEachOnce((await runRound(0, payload)).closing, range(13));
    expect(new Set(toRoot).size).toBe(relays.length);
  });

  test('one that counts a signer twice is refused, though its signature holds', async () => {
    const results = [];
    for (const certificates of ['counted', 'plain']) {
      const { cluster, leader } = votingCluster({ members: 4, settings: { certificates } });
      const { committee } = cluster.genesis;
      const [round, digest] = [roundAt(0), sha256('block')];
      const addends = [0, 1, 2].map((member) => ({
        signature: standIn.sign(committee.member(member).blsKey, voteMessage(committee, round, digest)),
        times: member + 1,
      }));
      const signers = SignerSet.from([0, 1, 2].map((member) => [member, member + 1]));
      results.push(
        await cluster.settle(leader.verify([{ round, digest, signers, signature: standIn.sum(addends) }])),
      );
    }
    expect(results).toEqual([true, false]);
  });

  test('carry the log through the death of its leader', async () => {
    const cluster = await HotStuffCluster.start({ members: 13, fanout: 3, rttMs: 40, settings });
    await cluster.settle(cluster.submit(5, 'before').committed);
    cluster.crash(cluster.genesis.schedule.leaderOf(0));
    const [receipt] = await cluster.settle(cluster.submit(5, 'after').committed);
    expect(await cluster.runToHeight(receipt.height)).toBe(true);
  });
});
