import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { voteMessage } from '../../src/crypto/index.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { computeRewards } from '../../src/overlay/rewards.js';
import { seededRandom } from '../../src/runtime/index.js';
import { standIn } from '../../src/simulator/index.js';
import { Tree } from '../../src/topology/index.js';
import { votingCluster } from './support.js';

const REWARD = 10n ** 18n + 7n;

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const certificateOf = (times) => ({
  signers: SignerSet.from([...times.entries()].filter(([, count]) => count > 0)),
});
const bySigners = (certificate, tree, weights?, reward = REWARD) =>
  computeRewards(certificate, tree, reward, { weights, basis: 'signers' }).amounts;

/** The multiplicities of a round in which every vote climbs the tree. */
const flawless = (tree) =>
  tree.parents.map((parent, member) => {
    if (parent === null) return 1;
    return tree.heightOf(member) > 0 ? 1 + tree.childrenOf(member).length : parent === tree.root ? 1 : 2;
  });

function forAnyTree(check) {
  const property = fc.property(fc.integer({ min: 1, max: 60 }), fc.nat(), (size, seed) => {
    const random = seededRandom(seed);
    const breadth = 1 + random.below(8);
    const tree = new Tree(
      Array.from({ length: size }, (_, at) => (at ? random.below(Math.ceil(at / breadth)) : null)),
    );
    const weights = tree.parents.map(() => BigInt(1 + random.below(100)) ** 2n);
    check({ random, tree, weights });
  });
  fc.assert(property, { seed: 12, numRuns: 300 });
}

test('by signers, any multiplicities pay exactly the reward, and move no unit between members', () => {
  forAnyTree(({ random, tree, weights }) => {
    const voted = weights.map(() => Math.min(1, random.below(4)));
    const wrong = voted.map((once) => once * (1 + random.below(random.below(2) ? 4 : 2 ** 31 - 1)));
    const reward = BigInt(random.below(1000)) ** 5n;
    const amounts = bySigners(certificateOf(wrong), tree, weights, reward);
    expect(sum(amounts)).toBe(reward);
    expect(amounts.filter((amount) => amount < 0n)).toEqual([]);
    expect(amounts).toEqual(bySigners(certificateOf(voted), tree, weights, reward));
  });
});

test('a flawless round pays the same on either basis', () => {
  forAnyTree(({ tree, weights }) => {
    const certificate = certificateOf(flawless(tree));
    expect(bySigners(certificate, tree, weights)).toEqual(
      computeRewards(certificate, tree, REWARD, { weights }).amounts,
    );
  });
});

test('by signers, a coalition of under a third loses by withholding or omitting votes', () => {
  let tried = 0;
  forAnyTree(({ random, tree, weights }) => {
    const underAThird = (candidates) =>
      candidates.reduce((chosen, member) => {
        const more = [...chosen, member];
        return sum(more.map((one) => weights[one])) * 10_000n <= 3333n * sum(weights) ? more : chosen;
      }, []);
    const members = [...weights.keys()];
    const coalition = underAThird(members.filter(() => random.below(3) > 0));
    const within = coalition.includes(tree.root) ? members : coalition;
    const missing = underAThird(within.filter((member) => member !== tree.root && random.below(8) === 0));
    if (missing.length === 0) return;
    const takings = (absent) => {
      const amounts = bySigners(
        certificateOf(members.map((member) => (absent.includes(member) ? 0 : 1))),
        tree,
        weights,
      );
      return sum(coalition.map((member) => amounts[member]));
    };
    tried++;
    expect(takings(missing)).toBeLessThan(takings([]));
  });
  expect(tried).toBeGreaterThan(100);
});

test('by signers, a missing vote costs its member, its parent and the collector', () => {
  const tree = new Tree([null, 0, 0, 0, 1, 1, 2, 2, 3, 3]);
  const amounts = bySigners(certificateOf([1, 9, 1, 1, 1, 1, 4, 2, 2, 0]), tree, undefined, 100_000n);
  expect(amounts.map(Number)).toEqual([20720, 10020, 10020, 9820, 9620, 9620, 9620, 9620, 9620, 1320]);
});

test('an unknown basis is refused', () => {
  expect(() => computeRewards(certificateOf([1]), new Tree([null]), 1n, { basis: 'votes' })).toThrow(
    'is "multiplicities" or "signers", not "votes"',
  );
});

describe("the overlay's own certificates", () => {
  /** Has a member send `forge(part, own)` added up, in place of each part that it reports. */
  function cheat(cluster, id, forge) {
    const { committee } = cluster.genesis;
    const machine = cluster.machine(id);
    const send = (peer, lane, bytes, pass) => {
      const frame = frameCodec.decode(bytes);
      if (!frame?.report) return pass(peer, lane, bytes);
      const parts = frame.report.parts.map(({ digest, signers, signature }) => {
        const message = voteMessage(committee, frame.report, digest);
        const own = { signers: SignerSet.of(id), signature: standIn.sign(machine.keys.blsKey, message) };
        return added(digest, forge({ signers: SignerSet.decode(signers, committee.size), signature }, own));
      });
      pass(peer, lane, frameCodec.encode({ ...frame, report: { ...frame.report, parts } }));
    };
    machine.hooks = { send };
  }

  const added = (digest, terms) => ({
    digest,
    signers: SignerSet.sum(terms).encode(),
    signature: standIn.sum(terms),
  });

  /** Returns the members that the default basis names. */
  function expectFullPay(closing, tree) {
    const { kind, members } = computeRewards(closing, tree, REWARD);
    expect(kind).toBe('wrong-multiplicities');
    expect(bySigners(closing, tree)).toEqual(
      computeRewards(certificateOf(flawless(tree)), tree, REWARD).amounts,
    );
    return members;
  }

  test.each([
    ['a leaf that triples its vote', 2, (part) => [{ ...part, times: 3 }]],
    [
      'a relay that claims more children',
      1,
      (part, own) => [part, own].map((term) => ({ ...term, times: 1 })),
    ],
    [
      "a relay that multiplies its children's votes",
      1,
      (part, own) => [
        { ...part, times: 2 },
        { ...own, times: -4 },
      ],
    ],
  ])('by signers, nobody gains or loses by %s', async (_name, depth, forge) => {
    const { cluster, tree, runRound } = votingCluster();
    cheat(cluster, tree.levels[depth][0], forge);
    expectFullPay((await runRound(1)).closing, tree);
  });

  test("by signers, nobody gains or loses by a leaf that replays its relay's sum to frame the others", async () => {
    const { cluster, tree, runRound } = votingCluster();
    const leaf = tree.levels[2][0];
    const relay = tree.parentOf(leaf);
    const [machine, root] = [cluster.machine(leaf), cluster.machine(tree.root)];
    const { committee } = cluster.genesis;
    // The leaf's link to the collector is the quicker one.
    cluster.network.extraDelayMs = (from, to) => (from.id === relay && to === root ? 60 : 0);
    const receive = (peer, bytes, pass) => {
      const { acknowledgement } = frameCodec.decode(bytes);
      const parts = acknowledgement?.parts.map(({ digest, signers, signature }) =>
        added(digest, [
          { signers: SignerSet.decode(signers, committee.size), signature, times: 2 },
          {
            signers: SignerSet.of(leaf),
            signature: standIn.sign(machine.keys.blsKey, voteMessage(committee, acknowledgement, digest)),
            times: -2,
          },
        ]),
      );
      if (parts)
        machine.transport.sendUnhooked(
          root.peer,
          'control',
          frameCodec.encode({ epoch: 0, report: { ...acknowledgement, parts } }),
        );
      pass(peer, bytes);
    };
    machine.hooks = { receive };
    const named = expectFullPay((await runRound(1)).closing, tree);
    const others = [relay, ...tree.childrenOf(relay)].filter((member) => member !== leaf);
    expect(new Set(named)).toEqual(new Set(others));
  });

  test('by signers, deep trees are paid in every round after crashes', async () => {
    let voided = 0;
    for (let seed = 1; seed <= 6; seed++) {
      const { cluster, tree, runRound } = votingCluster({ members: 40, rttMs: 50, seed });
      const random = seededRandom(seed);
      const dead = [1, 2].map((depth) => tree.levels[depth][random.below(tree.levels[depth].length)]);
      cluster.crash(...dead);
      const due = bySigners(
        certificateOf(tree.parents.map((_, member) => (dead.includes(member) ? 0 : 1))),
        tree,
      );
      expect(sum(due)).toBe(REWARD);
      for (let sequence = 1; sequence <= 3; sequence++) {
        const { closing } = await runRound(sequence);
        if (computeRewards(closing, tree, REWARD).kind !== 'paid') voided++;
        expect(bySigners(closing, tree)).toEqual(due);
      }
    }
    expect(voided).toBeGreaterThan(0);
  });
});
