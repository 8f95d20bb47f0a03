import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { MAX_MULTIPLICITY, SignerSet } from '../../src/committee/index.js';
import { blsKeyOf, createCryptography, measureBlsFloorMs } from '../../src/crypto/native.js';
import { fromHex, sha256, toHex } from '../../src/runtime/index.js';
import {
  committeeOf,
  committeeOfKeys,
  compress,
  infinity,
  jointSecret,
  keysOf,
  ORDER,
  scalarOf,
  secretOf,
  SIGNATURE_TAG,
  torsionPoint,
} from './support.js';

const noble = bls12_381.longSignatures;
const message = sha256('a block');
const hashed = noble.hash(message, SIGNATURE_TAG);
const nobleSign = (secret) => noble.sign(hashed, secret).toBytes();
const committee = committeeOf(100);
const votes = [0, 1, 2, 3].map((member) => nobleSign(keysOf(member).blsSecret));
const claim = (signature, ...members) => ({ message, signers: SignerSet.of(...members), signature });

const VECTORS = new URL('../../../shared/data/bls-vectors/', import.meta.url);
function vectors(context, kind) {
  context.skip(!existsSync(VECTORS), "Ethereum's BLS vectors are not beside this checkout");
  const folder = new URL(`${kind}/`, VECTORS);
  const cases = readdirSync(folder).map((name) => JSON.parse(readFileSync(new URL(name, folder), 'utf8')));
  expect(cases.length).toBeGreaterThan(0);
  return cases;
}

describe.each([
  { backend: 'blst', threads: 1, runs: 25 },
  { backend: 'herumi', threads: 0, runs: 6 },
])('on $backend', async ({ backend, threads, runs }) => {
  const cryptography = await createCryptography(keysOf(0), { backend, threads });
  afterAll(() => cryptography.close());
  const signWith = async (blsSecret, bytes) =>
    (await createCryptography({ ...keysOf(0), blsSecret }, { backend, threads: 0 })).sign(bytes);
  const sum = (signers, ...addends) =>
    cryptography.sumAndVerify(
      committee,
      message,
      signers,
      addends.map(([signature, times]) => ({ signature, times })),
    );

  test("signing matches Ethereum's vectors", async (context) => {
    for (const { input, output } of vectors(context, 'sign')) {
      expect(`0x${toHex(await signWith(fromHex(input.privkey), fromHex(input.message)))}`).toBe(output);
    }
  });

  test("verifying matches Ethereum's vectors", async (context) => {
    for (const { input, output } of [
      ...vectors(context, 'verify'),
      ...vectors(context, 'fast_aggregate_verify'),
    ]) {
      const keys = (input.pubkeys ?? [input.pubkey]).map(fromHex);
      const one = { ...claim(fromHex(input.signature), ...keys.keys()), message: fromHex(input.message) };
      expect(await cryptography.verify(committeeOfKeys(keys), [one])).toBe(output);
    }
  });

  test("summing matches Ethereum's vectors, except that infinity is no sum", async (context) => {
    const signed = new Map(vectors(context, 'sign').map(({ input, output }) => [output, input]));
    for (const { input, output } of vectors(context, 'aggregate')) {
      const origins = input.map((signature) => signed.get(signature) ?? [...signed.values()][0]);
      const keys = origins.map(({ privkey }) => blsKeyOf(fromHex(privkey)));
      const addends = input.map((signature) => ({ signature: fromHex(signature), times: 1 }));
      const total = await cryptography.sumAndVerify(
        committeeOfKeys(keys),
        fromHex(origins[0].message),
        SignerSet.of(...keys.keys()),
        addends,
      );
      expect(total && `0x${toHex(total)}`).toBe(output.startsWith('0xc0000') ? undefined : output);
    }
  });

  test('a signature and a weighted sum equal those of an independent library', async () => {
    expect(toHex(await cryptography.sign(message))).toBe(toHex(votes[0]));
    const times = [1, 2, 2, MAX_MULTIPLICITY];
    const signers = SignerSet.from(times.entries());
    const total = await sum(signers, ...votes.map((vote, at) => [vote, times[at]]));
    expect(toHex(total)).toBe(toHex(nobleSign(jointSecret(signers))));
  });

  test('a sum verifies for its own signers and multiplicities, and for no others', async () => {
    const times = fc.oneof(
      { weight: 12, arbitrary: fc.constant(2) },
      fc.constantFrom(0, 1, 11),
      fc.integer({ min: 1, max: MAX_MULTIPLICITY }),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(times, { minLength: 20, maxLength: 100, size: 'max' }),
        fc.nat(99),
        async (counts, other) => {
          const entries = [...counts.entries()].filter(([, count]) => count > 0);
          const signers = SignerSet.from(entries);
          const signature = await signWith(jointSecret(signers), message);
          expect(await cryptography.verify(committee, [{ message, signers, signature }])).toBe(true);
          const more = SignerSet.from([...entries, [other, 1]]);
          expect(await cryptography.verify(committee, [{ message, signers: more, signature }])).toBe(false);
        },
      ),
      { seed: 2, numRuns: runs },
    );
  });

  test('a batch fails with any one of its claims, even where their errors cancel', async () => {
    expect(
      await cryptography.verify(
        committee,
        votes.map((vote, at) => claim(vote, at)),
      ),
    ).toBe(true);
    expect(await cryptography.verify(committee, [claim(votes[0], 0), claim(votes[1], 2)])).toBe(false);
    expect(await cryptography.verify(committee, [claim(votes[1], 0), claim(votes[0], 1)])).toBe(false);
  });

  test('infinity never verifies, alone or in a batch', async () => {
    const opposite = blsKeyOf(secretOf(ORDER - scalarOf(0)));
    const odd = committeeOfKeys([committee.member(0).blsKey, opposite, infinity(48)]);
    for (const bad of [
      claim(infinity(96), 0, 1),
      claim(infinity(96), 2),
      claim(infinity(96), 0),
      claim(votes[0], 0, 2),
    ]) {
      expect(await cryptography.verify(odd, [bad])).toBe(false);
      expect(await cryptography.verify(odd, [claim(votes[0], 0), bad])).toBe(false);
      expect(
        await cryptography.sumAndVerify(odd, message, bad.signers, [{ ...bad, times: 1 }]),
      ).toBeUndefined();
    }
  });

  test('keys that cancel each other, or are no keys, spoil no sum of the others', async () => {
    const honest = committee.members.slice(0, 60).map(({ blsKey }) => blsKey);
    const odd = committeeOfKeys([
      ...honest,
      blsKeyOf(secretOf(5n)),
      blsKeyOf(secretOf(ORDER - 5n)),
      new Uint8Array(48),
    ]);
    const signature = await signWith(jointSecret(SignerSet.of(...honest.keys())), message);
    expect(await cryptography.verify(odd, [claim(signature, ...honest.keys())])).toBe(true);
    expect(await cryptography.verify(odd, [claim(votes[0], 0, 60, 61)])).toBe(true);
    expect(await cryptography.verify(odd, [claim(signature, ...honest.keys(), 62)])).toBe(false);
  });

  test('points outside the subgroup never verify', async () => {
    const vote = bls12_381.G2.Point.fromBytes(votes[0]);
    expect(toHex(compress(vote))).toBe(toHex(votes[0]));
    const signature = compress(vote.add(torsionPoint('G2')));
    expect(await cryptography.verify(committee, [claim(signature, 0)])).toBe(false);
    expect(await cryptography.verify(committee, [claim(votes[1], 1), claim(signature, 0)])).toBe(false);
    expect(await sum(SignerSet.of(0, 1), [signature, 1], [votes[1], 1])).toBeUndefined();
    // The pairing is blind to this shift, so only the subgroup check refuses it.
    const key = compress(bls12_381.G1.Point.fromBytes(committee.member(0).blsKey).add(torsionPoint('G1')));
    expect(await cryptography.verify(committeeOfKeys([key]), [claim(votes[0], 0)])).toBe(false);
  });

  test('malformed input is invalid, and never an exception', async () => {
    const bytes = fc.oneof(
      fc.uint8Array({ minLength: 96, maxLength: 96 }),
      fc.uint8Array({ maxLength: 200 }),
    );
    for (const signature of [new Uint8Array(96), ...fc.sample(bytes, { seed: 3, numRuns: 60 })]) {
      expect(await cryptography.verify(committee, [claim(signature, 0)])).toBe(false);
      expect(await sum(SignerSet.of(0), [votes[0], 1], [signature, 1])).toBeUndefined();
    }
    expect(await cryptography.verify(committee, [claim(votes[0], 0, 100)])).toBe(false);
    expect(await cryptography.verify(committee, [claim(votes[0])])).toBe(false);
    expect(await sum(SignerSet.of(0))).toBeUndefined();
    for (const times of [0, 1.5, 2 ** 32 + 1]) {
      expect(await sum(SignerSet.of(0), [votes[0], times])).toBeUndefined();
      expect(await sum(SignerSet.from([[0, times]]), [votes[0], 1])).toBeUndefined();
    }
  });
});

test('each of many committees is judged by its own keys, on any thread and after closing', async () => {
  const cryptography = await createCryptography(undefined, { threads: 2 });
  const committees = Array.from({ length: 11 }, (_, at) =>
    committeeOfKeys([committee.member(at % 2).blsKey]),
  );
  const judge = () =>
    Promise.all(
      [...committees, ...committees].map((each) => cryptography.verify(each, [claim(votes[0], 0)])),
    );
  const expected = [...committees.keys(), ...committees.keys()].map((at) => at % 2 === 0);
  const [before] = await Promise.all([judge(), cryptography.close()]);
  expect(before).toEqual(expected);
  expect(await judge()).toEqual(expected);
});

test('node signatures are plain Ed25519, and need no BLS key', async () => {
  const { nodeSeed } = keysOf(1);
  const cryptography = await createCryptography({ nodeSeed }, { threads: 0 });
  const signature = cryptography.signAsNode(message);
  expect(toHex(cryptography.nodeKey)).toBe(toHex(ed25519.getPublicKey(nodeSeed)));
  expect(toHex(signature)).toBe(toHex(ed25519.sign(message, nodeSeed)));
  expect(cryptography.verifyNode(cryptography.nodeKey, message, signature)).toBe(true);
  expect(cryptography.verifyNode(cryptography.nodeKey, sha256('another'), signature)).toBe(false);
  expect(cryptography.verifyNode(cryptography.nodeKey, message, signature.subarray(1))).toBe(false);
  for (const key of [new Uint8Array(3), new Uint8Array(32).fill(0xff)]) {
    expect(cryptography.verifyNode(key, message, signature)).toBe(false);
  }
  await expect(cryptography.sign(message)).rejects.toThrow('The host keeps the BLS key');
});

test('the floor is a time', async () => {
  expect(await measureBlsFloorMs()).toBeGreaterThan(0);
});
