import { bls12_381 } from '@noble/curves/bls12-381.js';
import { expect, test } from 'vitest';
import { checkPossession, createCryptography, generateKeys, publicKeys } from '../../src/crypto/native.js';
import { toHex } from '../../src/runtime/index.js';
import { compress, infinity, keysOf, ORDER, torsionPoint } from './support.js';

const [first, second] = [generateKeys(), keysOf(1)].map((keys, at) => ({
  name: `m${at}`,
  ...publicKeys(keys),
}));
const check = (change) => checkPossession({ members: [first, { ...second, ...change }] });
const { Point } = bls12_381.G1;

test('fresh keys differ, and their proofs hold', async () => {
  expect(toHex(generateKeys().blsSecret)).not.toBe(toHex(generateKeys().blsSecret));
  await expect(check({})).resolves.toBeUndefined();
});

test('a rogue key is refused, also from a member that passed before', async () => {
  const blsKey = Point.fromBytes(second.blsKey).subtract(Point.fromBytes(first.blsKey)).toBytes();
  await expect(check({ blsKey })).rejects.toThrow('the possession of "m1" does not prove possession');
});

test('a vote for its own key cannot stand in for a proof', async () => {
  const possession = await (await createCryptography(keysOf(1), { threads: 0 })).sign(second.blsKey);
  await expect(check({ possession })).rejects.toThrow('does not prove possession');
});

test('keys at infinity, outside the subgroup or of small order are refused', async () => {
  const outside = compress(Point.fromBytes(second.blsKey).add(torsionPoint('G1')));
  await expect(check({ blsKey: outside })).rejects.toThrow('not a valid BLS12-381 public key');
  await expect(check({ blsKey: infinity(48), possession: infinity(96) })).rejects.toThrow(
    'not a valid BLS12-381',
  );
  await expect(check({ nodeKey: new Uint8Array(32) })).rejects.toThrow('not a valid Ed25519 public key');
});

test('a fault is laid on the right member when threads share the work', async () => {
  const members = Array.from({ length: 34 }, (_, at) => ({
    ...second,
    nodeKey: first.nodeKey,
    name: `m${at}`,
  }));
  members[32].possession = first.possession;
  await expect(checkPossession({ members })).rejects.toThrow('the possession of "m32"');
});

test('a damaged secret is refused without being shown', async () => {
  for (const blsSecret of [
    new Uint8Array(32),
    new Uint8Array(31).fill(7),
    Buffer.from(ORDER.toString(16), 'hex'),
  ]) {
    await expect(createCryptography({ ...keysOf(0), blsSecret })).rejects.toThrow(
      /^The BLS secret key must have 32 bytes, and lie between 1 and the group order$/,
    );
  }
});
