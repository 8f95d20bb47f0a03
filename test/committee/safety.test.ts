import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkQuorumSafety, countQuorums } from '../../src/committee/index.js';
import { seededRandom } from '../../src/runtime/index.js';
import { range, zoned } from './support.js';

const names = (members) => members.map((member) => `m${member}`);
const zones = (count) => range(count).map((zone) => `z${zone}`);
const ofZones = (atLeast, count, each) => ({ atLeast, of: zones(count).map((zone) => ({ ...each, zone })) });

function grid(side, lines, inLine) {
  const column = (at) => ({ atLeast: inLine, of: names(range(side).map((row) => row * side + at)) });
  const quorum = {
    all: [ofZones(lines, side, { atLeast: inLine }), { atLeast: lines, of: range(side).map(column) }],
  };
  return zoned(Array(side).fill(side), quorum);
}

function layered(k) {
  const below = (at) => names(range(4).map((step) => k + ((3 * at + step) % (3 * k))));
  return zoned([k, 3 * k], {
    moreThan: '2/3',
    of: range(k).map((at) => ({ all: [`m${at}`, { atLeast: 2, of: below(at) }] })),
  });
}

/** A verdict of unsafe counts only with a true counterexample. */
function verdictOn(committee, steps?) {
  const safety = checkQuorumSafety(committee, steps);
  if (safety.verdict === 'unsafe') {
    expect(safety.groups.flat().sort((a, b) => a - b)).toEqual(range(committee.size));
    expect(safety.groups.map((group) => committee.isBlocking(group))).toEqual([false, false, false]);
  }
  return safety.verdict;
}

function verdictByExhaustion(committee) {
  const everyone = 2 ** committee.size - 1;
  const isQuorum = range(everyone + 1).map((set) =>
    committee.isQuorum(range(committee.size).filter((at) => (set >> at) & 1)),
  );
  const quorums = range(everyone + 1).filter((set) => isQuorum[set]);
  return quorums.some((one) => quorums.some((other) => isQuorum[everyone ^ (one & other)]))
    ? 'unsafe'
    : 'safe';
}

describe('the systems of Alpos and Cachin have their known sizes, and are safe', () => {
  test.each([
    ['2L1C with k = 4', layered(4), 8635, 216],
    ['the grid of locations and operating systems', grid(4, 3, 3), 3737, 448],
    ['the M-Grid with two rows and two columns', grid(4, 2, 4), 317, 36],
  ])('%s', (_name, committee, quorums, minimal) => {
    expect(countQuorums(committee)).toEqual({ quorums, minimal });
    expect(verdictOn(committee)).toBe('safe');
  });
});

describe('formulas over hundreds of members are decided', () => {
  const random = seededRandom(5);
  const stakes = range(5000).map(() => BigInt(1 + random.below(1000)) ** 6n);
  const stakeOf = (member) => stakes[member];
  const twoThirds = { moreThan: '2/3', by: 'weight' };
  const majority = { moreThan: '1/2', by: 'weight' };
  const either = (count, share, needed, each, by = 'count') => ({
    any: [{ moreThan: share, by, zone: zones(count) }, ofZones(needed, count, { moreThan: each, by })],
  });
  test.each([
    ['two thirds in 3 of 4 zones', 'safe', zoned([100, 100, 100, 100], ofZones(3, 4, twoThirds), stakeOf)],
    ['a majority in 3 of 4 zones', 'unsafe', zoned([100, 100, 100, 100], ofZones(3, 4, majority), stakeOf)],
    ['two thirds in 2 of 3 zones', 'unsafe', zoned([150, 150, 100], ofZones(2, 3, twoThirds), stakeOf)],
    ['two thirds in 14 of 20 zones', 'safe', zoned(Array(20).fill(20), ofZones(14, 20, twoThirds), stakeOf)],
    [
      'two thirds in 13 of 20 zones',
      'unsafe',
      zoned(Array(20).fill(20), ofZones(13, 20, twoThirds), stakeOf),
    ],
    ['13 of 20 equal zones', 'unsafe', zoned(Array(20).fill(20), ofZones(13, 20, twoThirds))],
    ['65% of the stake', 'unsafe', zoned([400], { moreThan: '65/100', by: 'weight', zone: 'z0' }, stakeOf)],
    ['exactly two thirds', 'unsafe', zoned([300], { atLeast: '2/3', zone: 'z0' })],
    [
      'two thirds of the stake, and someone from 3 of 5 zones',
      'safe',
      zoned(
        Array(5).fill(80),
        { all: [{ ...twoThirds, zone: zones(5) }, ofZones(3, 5, { atLeast: 1 })] },
        stakeOf,
      ),
    ],
    [
      'a majority of the stake, and of 3 of 5 zones',
      'unsafe',
      zoned(Array(5).fill(80), { all: [{ ...majority, zone: zones(5) }, ofZones(3, 5, majority)] }, stakeOf),
    ],
    ['80% of all, or 70% in 3 of 4 zones', 'safe', zoned([75, 75, 75, 75], either(4, '4/5', 3, '7/10'))],
    ['two thirds of all, or of 3 of 4 zones', 'unsafe', zoned([75, 75, 75, 75], either(4, '2/3', 3, '2/3'))],
    ['75% of all, or 80% in 9 of 10 zones', 'safe', zoned(Array(10).fill(40), either(10, '3/4', 9, '4/5'))],
    [
      '75% of all, or 80% in 6 of 7 unequal zones',
      'safe',
      zoned([40, 45, 50, 55, 60, 65, 70], either(7, '3/4', 6, '4/5')),
    ],
    ['75% of all, or 80% in 16 of 20 zones', 'safe', zoned(Array(20).fill(20), either(20, '3/4', 16, '4/5'))],
    [
      '80% of the stake, or 75% in 3 of 4 zones',
      'safe',
      zoned([250, 250, 250, 250], either(4, '4/5', 3, '3/4', 'weight'), stakeOf),
    ],
    [
      'two thirds of the stake, or of 3 of 4 zones',
      'unsafe',
      zoned([250, 250, 250, 250], either(4, '2/3', 3, '2/3', 'weight'), stakeOf),
    ],
    ['a majority of 5,000 stakes', 'unsafe', zoned([5000], { ...majority, zone: 'z0' }, stakeOf)],
    [
      'a majority of 5,000, by stake and by count',
      'unsafe',
      zoned(
        [5000],
        {
          all: [
            { ...majority, zone: 'z0' },
            { moreThan: '1/2', zone: 'z0' },
          ],
        },
        stakeOf,
      ),
    ],
    [
      'a majority of the stake, and someone from 3 of 5 large zones',
      'unsafe',
      zoned(
        Array(5).fill(200),
        { all: [{ ...majority, zone: zones(5) }, ofZones(3, 5, { atLeast: 1 })] },
        stakeOf,
      ),
    ],
    ['a grid of 20 by 20', 'safe', grid(20, 14, 14)],
    ['a loose grid of 12 by 12', 'unsafe', grid(12, 8, 8)],
    ['an M-Grid of 10 by 10', 'safe', grid(10, 4, 10)],
    ['a loose M-Grid of 10 by 10', 'unsafe', grid(10, 3, 10)],
    ['2L1C with k = 100', 'safe', layered(100)],
  ])('%s: %s', (_name, verdict, committee) => {
    expect(verdictOn(committee)).toBe(verdict);
  });
});

test('a search that runs out of steps says so', () => {
  expect(verdictOn(grid(4, 2, 4), 100)).toBe('undecided');
});

test('the verdict on any small formula is that of trying all quorums', () => {
  const share = fc.constantFrom('1/3', '1/2', '3/5', '2/3', '3/4', '1/1');
  const weight = fc.constantFrom(1, 1, 1, 2, 3);
  const by = fc.constantFrom('count', 'weight');
  const leaf = fc.oneof(
    fc.record({ atLeast: share, by, weight, zone: fc.subarray(zones(4), { minLength: 1 }) }),
    fc.record({ atLeast: share, by, weight, of: fc.subarray(names(range(8)), { minLength: 1 }) }),
    // Alike gates over single zones, which the search takes for twins where they are.
    fc.tuple(fc.integer({ min: 1, max: 4 }), share).map(([count, atLeast]) => ofZones(count, 4, { atLeast })),
  );
  const over = (gate) =>
    fc
      .tuple(share, fc.array(gate, { minLength: 1, maxLength: 4 }), fc.subarray(names(range(3))))
      .map(([atLeast, gates, members]) => ({ atLeast, of: [...gates, ...members] }));
  const verdicts = { safe: 0, unsafe: 0 };
  fc.assert(
    fc.property(
      over(fc.oneof(leaf, over(leaf))),
      fc.constantFrom([2, 2, 2, 2], [1, 1, 3, 3]),
      fc.constantFrom(1n, 1001n),
      (quorum, sizes, scale) => {
        const committee = zoned(sizes, quorum, (member) => scale * BigInt(1 + (member % 3)));
        const verdict = verdictByExhaustion(committee);
        expect(verdictOn(committee)).toBe(verdict);
        verdicts[verdict]++;
      },
    ),
    { seed: 6, numRuns: 300 },
  );
  expect(Math.min(verdicts.safe, verdicts.unsafe)).toBeGreaterThan(50);
});
