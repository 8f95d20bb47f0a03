import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { checkRewardPolicy, computeRewards, DEFAULT_REWARD_POLICY } from '../../src/overlay/rewards.js';
import { seededRandom, sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/cluster/overlay-cluster.js';
import { Tree } from '../../src/topology/index.js';

const fullTree = (size, fanout) =>
  new Tree(Array.from({ length: size }, (_, at) => (at ? Math.floor((at - 1) / fanout) : null)));
const certificateOf = (times) => ({
  signers: SignerSet.from([...times.entries()].filter(([, count]) => count > 0)),
});
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);

/** The multiplicities that honest members produce, where `fate` tells whose reports reach their parents. */
function honestTimes(tree, fate: (member) => 'added' | 'bypassed' | 'absent') {
  const fates = tree.parents.map((_, member) => fate(member));
  return fates.map((own, member) => {
    const parent = tree.parentOf(member);
    if (own === 'absent') return 0;
    if (parent === undefined) return 1;
    if (tree.heightOf(member) === 0) return own === 'added' && parent !== tree.root ? 2 : 1;
    return 1 + tree.childrenOf(member).filter((child) => fates[child] === 'added').length;
  });
}

describe('with a root, three relays and six leaves', () => {
  const tree = new Tree([null, 0, 0, 0, 1, 1, 2, 2, 3, 3]);
  const pay = (times, options?) => computeRewards(certificateOf(times), tree, 100_000n, options);
  const amounts = (times, options?) => pay(times, options).amounts.map(Number);

  // A vote earns 8,300, an added child 200, and the collector up to 15,000. What nobody earns goes to all.
  test.each([
    [
      'every vote climbs the tree',
      [1, 3, 3, 3, 2, 2, 2, 2, 2, 2],
      [23920, 8720, 8720, 8720, 8320, 8320, 8320, 8320, 8320, 8320],
    ],
    [
      'a late leaf and its parent each lose a bonus',
      [1, 3, 3, 2, 2, 2, 2, 2, 2, 1],
      [23960, 8760, 8760, 8560, 8360, 8360, 8360, 8360, 8360, 8160],
    ],
    [
      'a missing vote costs the collector',
      [1, 3, 3, 2, 2, 2, 2, 2, 2, 0],
      [20720, 10020, 10020, 9820, 9620, 9620, 9620, 9620, 9620, 1320],
    ],
  ])('%s', (_name, times, expected) => {
    expect(amounts(times)).toEqual(expected);
  });

  test('an orphan gains nothing by doubling its own vote', () => {
    for (const parent of [0, 1]) {
      expect(amounts([1, 3, 3, parent, 2, 2, 2, 2, 2, 2])).toEqual(
        amounts([1, 3, 3, parent, 2, 2, 2, 2, 1, 1]),
      );
    }
  });

  test.each([
    ['the root counts itself twice', [2, 3, 3, 3, 2, 2, 2, 2, 2, 2], [0]],
    ['a relay claims a child that it did not add', [1, 3, 3, 3, 2, 2, 2, 2, 2, 1], [3]],
    ['a late leaf doubles its own vote', [1, 3, 3, 2, 2, 2, 2, 2, 2, 2], [3]],
    ['a single vote was merged over an aggregate', [1, 3, 3, 3, 2, 2, 2, 2, 2, 3], [3, 9]],
    ['two reports of one relay were merged', [1, 3, 3, 4, 2, 2, 2, 2, 2, 2], [3]],
  ])('nothing is paid where %s', (_name, times, members) => {
    expect(pay(times)).toEqual({ kind: 'wrong-multiplicities', members });
  });

  test('votes and bonuses go by weight', () => {
    const weights = [1n, 1n, 1n, 1n, 1n, 1n, 1n, 1n, 1n, 11n];
    expect(amounts([1, 3, 3, 3, 2, 2, 2, 2, 2, 2], { weights })).toEqual([
      19455, 4355, 4355, 5355, 4155, 4155, 4155, 4155, 4155, 45705,
    ]);
  });

  test('a wrong call is refused', () => {
    expect(() => pay(Array(11).fill(1))).toThrow('not in the tree');
    expect(() => pay([1], { weights: [1n] })).toThrow('a positive weight for each');
    expect(() => computeRewards(certificateOf([1]), tree, -1n)).toThrow('cannot be negative');
  });
});

test('a leaf under the root is never doubled, and a dead relay earns its parent nothing', () => {
  expect(computeRewards(certificateOf([1, 2, 1]), fullTree(3, 2), 1n)).toMatchObject({ members: [1] });
  const pay = (times) => computeRewards(certificateOf(times), new Tree([null, 0, 1, 2]), 10n ** 6n);
  expect(pay([1, 2, 0, 0])).toEqual(pay([1, 1, 0, 0]));
  expect(pay([1, 3, 2, 2])).toMatchObject({ members: [1] });
});

test('any honest round, on any tree, pays out exactly the reward', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 60 }),
      fc.nat(),
      fc.bigInt(0n, 10n ** 30n),
      (size, seed, reward) => {
        const random = seededRandom(seed);
        const tree = new Tree(Array.from({ length: size }, (_, at) => (at ? random.below(at) : null)));
        const times = honestTimes(tree, () => ['added', 'added', 'bypassed', 'absent'][random.below(4)]);
        const weights = times.map(() => BigInt(1 + random.below(1000)) ** 7n);
        const { amounts } = computeRewards(certificateOf(times), tree, reward, { weights });
        expect(sum(amounts)).toBe(reward);
        expect(amounts.filter((amount) => amount < 0n)).toEqual([]);
      },
    ),
    { seed: 10, numRuns: 200 },
  );
});

describe("the paper's attacks cost a coalition of 30% more than they bring", () => {
  const tree = fullTree(111, 10);
  const leaves = Array.from({ length: 30 }, (_, at) => 11 + at);
  const outsider = 110;
  const takings = (coalition, deviant?, fate?) => {
    const times = honestTimes(tree, (member) => (member === deviant ? fate : 'added'));
    const { amounts } = computeRewards(certificateOf(times), tree, 10n ** 12n);
    return sum(coalition.map((member) => amounts[member]));
  };
  test.each([
    ['omitting a vote', [0, 1, 2, ...leaves], outsider, 'absent'],
    ['withholding a vote', [1, 2, 4, ...leaves], 40, 'absent'],
    ['bypassing the parent', [1, 2, 4, ...leaves], 40, 'bypassed'],
    ['not adding a child', [1, 2, 10, ...leaves], outsider, 'bypassed'],
  ])('%s', (_name, coalition, deviant, fate) => {
    expect(takings(coalition, deviant, fate)).toBeLessThan(takings(coalition));
  });
});

test("the bonuses must lie strictly within the paper's bounds", () => {
  const check = (change) => () => checkRewardPolicy({ ...DEFAULT_REWARD_POLICY, coalition: 3000, ...change });
  // Against 30%, the bounds are 0.3 / 2.4 = 12.5% and 0.68 / 1.6 = 42.5%.
  expect(check({ leaderBonus: 1250 })).toThrow('gains by omitting votes');
  expect(check({ leaderBonus: 1251 })).not.toThrow();
  expect(check({ leaderBonus: 4249 })).not.toThrow();
  expect(check({ leaderBonus: 4250 })).toThrow('gain by withholding');
  expect(check({ coalition: 5000 })).toThrow('a half or more');
  expect(check({ aggregationBonus: 0 })).toThrow('bypassing the tree');
  expect(check({ aggregationBonus: 4300 })).toThrow('lose more than it earns');
  expect(check({ leaderBonus: 0.15 })).toThrow('basis points');
});

describe("the overlay's own closing certificates are paid", () => {
  test.each([
    { members: 13, deadRelays: 0 },
    { members: 13, deadRelays: 1 },
    { members: 40, deadRelays: 0 },
    { members: 40, deadRelays: 2 },
  ])('with $members members and $deadRelays dead relays', async ({ members, deadRelays }) => {
    const cluster = new OverlayCluster({
      members,
      fanout: 3,
      rttMs: 50,
      host: (overlay) =>
        overlay.on('delivery', ({ round, payload }) => void overlay.vote(round, sha256(payload))),
    });
    const { tree } = cluster.overlay(0).status();
    const leader = cluster.overlay(tree.root);
    const dead = tree.levels.slice(1, 1 + deadRelays).map((level, at) => level.at(-at));
    cluster.crash(...dead);
    for (let sequence = 1; sequence <= 4; sequence++) {
      const round = { epoch: 0, view: 0, sequence, phase: 0 };
      await cluster.settle(leader.disseminate({ ...round, payload: sha256(String(sequence)) }));
      const certificate = await cluster.settle(leader.aggregate(round).closing);
      // While a deep tree first finds its way round a dead relay, the collector may have to merge overlaps.
      if (sequence === 1 && deadRelays > 0 && tree.levels.length > 3) continue;
      const rewards = computeRewards(certificate, tree, 10n ** 9n);
      expect([certificate.signers.size, rewards.kind]).toEqual([members - deadRelays, 'paid']);
      if (deadRelays === 0)
        expect(certificate.signers.multiplicities).toEqual(honestTimes(tree, () => 'added'));
    }
  });
});
