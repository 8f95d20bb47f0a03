import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_MULTIPLICITY, SignerSet } from '../../src/committee/index.js';
import { range } from './support.js';

const SIZE = 200;
const setsOf = (times) =>
  fc
    .array(fc.tuple(fc.nat(SIZE - 1), times), { minLength: 1, maxLength: 150, size: 'max' })
    .map((entries) => SignerSet.from(new Map(entries)));

test('a set comes back from its encoding, unless the committee is too small for it', () => {
  fc.assert(
    fc.property(setsOf(fc.constantFrom(2, 2, 2, 1, 11, MAX_MULTIPLICITY)), (set) => {
      expect(SignerSet.decode(set.encode(), SIZE)).toEqual(set);
      expect(SignerSet.decode(set.encode(), set.members.at(-1))).toBeUndefined();
    }),
    { seed: 13 },
  );
});

test('a sum names each signer once, and adds up its multiplicities', () => {
  const term = fc.record({
    signers: setsOf(fc.integer({ min: 1, max: 9 })),
    times: fc.integer({ min: 1, max: 3 }),
  });
  fc.assert(
    fc.property(fc.array(term, { maxLength: 4 }), (terms) => {
      const sum = SignerSet.sum(terms);
      const expected = range(SIZE).map((member) =>
        terms.reduce(
          (count, { signers, times }) =>
            count + times * (signers.multiplicities[signers.members.indexOf(member)] ?? 0),
          0,
        ),
      );
      expect(range(SIZE).map((member) => sum.multiplicityOf(member))).toEqual(expected);
      expect(sum.members).toEqual(range(SIZE).filter((member) => expected[member] > 0));
    }),
    { seed: 14 },
  );
});

test('whatever decodes names distinct members of the committee, each a sane number of times', () => {
  const number = fc.oneof(
    { weight: 6, arbitrary: fc.nat(3) },
    fc.constantFrom(MAX_MULTIPLICITY, 2 ** 31, 2 ** 32 - 1),
  );
  const encoded = fc.record({
    bitmap: fc.uint8Array({ maxLength: 3 }),
    gaps: fc.array(number, { maxLength: 3 }),
    usual: number,
    exceptions: fc.array(number, { maxLength: 4 }),
  });
  const sets = fc
    .sample(encoded, { seed: 15, numRuns: 5000 })
    .flatMap((each) => SignerSet.decode(each, 13) ?? []);
  expect(sets.length).toBeGreaterThan(100);
  for (const { members, multiplicities } of sets) {
    expect(members).toEqual(range(13).filter((member) => members.includes(member)));
    expect(members.length).toBeGreaterThan(0);
    expect(multiplicities.filter((times) => times >= 1 && times <= MAX_MULTIPLICITY)).toHaveLength(
      members.length,
    );
  }
});

test('the usual certificate of 400 members takes 50 bytes and two numbers for each relay', () => {
  const { bitmap, usual, exceptions } = SignerSet.from(
    range(400).map((member) => [member, member < 20 ? 20 : 2]),
  ).encode();
  expect([bitmap.length, usual, exceptions.length]).toEqual([50, 2, 40]);
});
