import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Committee, countQuorums, formatCommittee, parseCommittee } from '../../src/committee/index.js';
import { memberAt, range, zoned } from './support.js';

const SIZE = 9;
const everyone = range(SIZE);
const others = (members) => everyone.filter((member) => !members.includes(member));
const subset = fc.subarray(everyone);
const weights = fc
  .tuple(
    fc.array(fc.bigInt(1n, 4n), { minLength: SIZE, maxLength: SIZE }),
    fc.constantFrom(0n, 2n ** 49n, 2n ** 80n),
  )
  .map(([small, base]) => small.map((weight) => base + weight));
const share = fc.constantFrom('1/3', '1/2', '2/3');
const zoneGate = fc.record({
  moreThan: share,
  by: fc.constantFrom('count', 'weight'),
  zone: fc.subarray(['z0', 'z1', 'z2'], { minLength: 1 }),
  weight: fc.integer({ min: 1, max: 3 }),
});
const formula = fc.record({ atLeast: share, of: fc.array(zoneGate, { minLength: 1, maxLength: 4 }) });
const committees = fc
  .tuple(fc.option(formula, { nil: undefined, freq: 3 }), weights)
  .map(([quorum, each]) => zoned([3, 3, 3], quorum, (at) => each[at]));

test('a quorum is more than two thirds of the weight, to the last unit, and a formula can say the same', () => {
  const twoThirds = { moreThan: '2/3', by: 'weight', zone: 'z0' };
  fc.assert(
    fc.property(weights, subset, fc.constantFrom(undefined, twoThirds), (each, members, quorum) => {
      const weightOf = (some) => some.reduce((sum, member) => sum + each[member], 0n);
      const committee = zoned([SIZE], quorum, (at) => each[at]);
      expect(committee.isQuorum(members)).toBe(weightOf(members) > 2n * weightOf(others(members)));
    }),
    { seed: 16, numRuns: 400 },
  );
});

test('a set blocks exactly when the others are no quorum, and joining never spoils a quorum', () => {
  fc.assert(
    fc.property(committees, subset, subset, (committee, members, more) => {
      expect(committee.isBlocking(members)).toBe(!committee.isQuorum(others(members)));
      expect(committee.isQuorum(new Set([...members, ...more])) || !committee.isQuorum(members)).toBe(true);
    }),
    { seed: 17, numRuns: 300 },
  );
});

test('the time to quorum is the first moment at which the arrived are one', () => {
  const time = fc.constantFrom(0, 1, 2.5, 10, 30, Infinity);
  fc.assert(
    fc.property(committees, fc.array(time, { minLength: SIZE, maxLength: SIZE }), (committee, times) => {
      const enough = times.filter((now) =>
        committee.isQuorum(everyone.filter((member) => times[member] <= now)),
      );
      expect(committee.timeToQuorum(times)).toBe(Math.min(...enough));
    }),
    { seed: 18, numRuns: 300 },
  );
});

test('members and gates count with the weights that a gate gives them', () => {
  const committee = zoned([3, 2], {
    atLeast: 4,
    of: [{ member: 'm0', weight: 2 }, 'm1', { any: ['m2', 'm3'] }, { all: ['m3', 'm4'], weight: 3 }],
  });
  const sets = [
    [0, 1, 2],
    [3, 4],
    [0, 1, 4],
    [0, 2, 3],
  ];
  expect(sets.map((members) => committee.isQuorum(members))).toEqual([true, true, false, false]);
});

test('the example grid outlasts any row and column, and no member more', () => {
  const members = range(16).map((at) => memberAt(at, { name: `member-${at}` }));
  const formula = readFileSync(new URL('../../examples/grid-quorum.yaml', import.meta.url), 'utf8');
  const { committee } = parseCommittee(
    formatCommittee(new Committee({ chain: 'a', epoch: 0, members })) + formula,
    'grid.yaml',
  );
  expect(countQuorums(committee)).toEqual({ quorums: 3737, minimal: 448 });
  for (const cell of range(16)) {
    const up = range(16).filter((member) => member >> 2 !== cell >> 2 && member % 4 !== cell % 4);
    expect([committee.isQuorum(up), committee.isQuorum(up.slice(1))]).toEqual([true, false]);
  }
});
