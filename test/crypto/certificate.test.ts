import { bls12_381 } from '@noble/curves/bls12-381.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Committee, SignerSet } from '../../src/committee/index.js';
import {
  decodeSigners,
  encodeSigners,
  statement,
  verifyCertificates,
  voteMessage,
} from '../../src/crypto/index.js';
import { createCryptography } from '../../src/crypto/native.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import {
  committeeOf,
  compress,
  infinity,
  jointSecret,
  keysOf,
  SIGNATURE_TAG,
  torsionPoint,
} from './support.js';

const committee = committeeOf(7, { epoch: 2 });
const verifier = await createCryptography(undefined, { threads: 0 });
const round = { epoch: 2, view: 3, sequence: 4, phase: 1 };
const digest = sha256('a block');
const holds = (certificate, judge = committee) => verifyCertificates(verifier, judge, [certificate]);

async function certify(signers, message = voteMessage(committee, round, digest)) {
  const signer = await createCryptography({ ...keysOf(0), blsSecret: jointSecret(signers) }, { threads: 0 });
  return { round, digest, signers, signature: await signer.sign(message) };
}

const quorum = SignerSet.of(0, 1, 2, 3, 4);
const valid = await certify(quorum);

test('a signer counts once, however often it stands in a certificate', async () => {
  const votes = fc.array(fc.tuple(fc.nat(6), fc.integer({ min: 1, max: 1000 })), {
    minLength: 1,
    maxLength: 14,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(votes, async (entries) => {
      const travelled = decodeSigners(encodeSigners(await certify(SignerSet.from(entries))), committee);
      expect(await holds(travelled)).toBe(new Set(entries.map(([member]) => member)).size >= 5);
    }),
    { seed: 19, numRuns: 60 },
  );
});

test('a certificate binds its view, sequence, phase and digest', async () => {
  expect(await holds(valid)).toBe(true);
  const step = fc.oneof(fc.constantFrom(-1, 1, 2 ** 32), fc.integer({ min: 1, max: 2 ** 52 }));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom('view', 'sequence', 'phase'), step, async (field, by) => {
      expect(await holds({ ...valid, round: { ...round, [field]: round[field] + by } })).toBe(false);
    }),
    { seed: 20, numRuns: 40 },
  );
  expect(await holds({ ...valid, round: { ...round, view: 4, sequence: 3 } })).toBe(false);
  expect(await holds({ ...valid, digest: sha256('a rival') })).toBe(false);
});

test('a certificate binds its epoch, chain and purpose, though the keys are the same', async () => {
  const nextEpoch = new Committee({ ...committee, epoch: 3 });
  expect(await holds(valid, nextEpoch)).toBe(false);
  expect(await holds({ ...valid, round: { ...round, epoch: 3 } }, nextEpoch)).toBe(false);
  expect(await holds(valid, new Committee({ ...committee, chain: 'another' }))).toBe(false);
  for (const purpose of ['header', 'timeout', 'beacon', 'batch', 'epoch']) {
    expect(await holds(await certify(quorum, statement(purpose, committee.chainId, round, digest)))).toBe(
      false,
    );
  }
});

test('one bad certificate fails those checked with it', async () => {
  const outside = compress(bls12_381.G2.Point.fromBytes(valid.signature).add(torsionPoint('G2')));
  const changes = [
    { signature: infinity(96) },
    { signature: outside },
    { signers: SignerSet.of(0, 1, 2, 3, 5) },
    { signers: SignerSet.of(0, 1, 2, 3, 4, 7) },
  ];
  expect(await verifyCertificates(verifier, committee, [valid, valid])).toBe(true);
  for (const change of changes) {
    expect(await verifyCertificates(verifier, committee, [valid, { ...valid, ...change }])).toBe(false);
  }
});

test("a quorum formula decides in the weight's place", async () => {
  const judge = new Committee({
    ...committee,
    quorum: { atLeast: 3, of: ['member-3', 'member-4', 'member-5', 'member-6'] },
  });
  expect(await holds(valid, judge)).toBe(false);
  expect(await holds(await certify(SignerSet.of(4, 5, 6)), judge)).toBe(true);
});

test('where hosts sign, any BLS library verifies the certificate on the bare digest', async () => {
  const hosted = new Committee({ ...committee, settings: { signing: 'host' } });
  const certificate = await certify(quorum, digest);
  const bls = bls12_381.longSignatures;
  const key = bls.aggregatePublicKeys(quorum.members.map((member) => committee.member(member).blsKey));
  expect(bls.verify(certificate.signature, bls.hash(digest, SIGNATURE_TAG), key)).toBe(true);
  expect([await holds(certificate, hosted), await holds(certificate)]).toEqual([true, false]);
});

test('the signed bytes are the documented ones', () => {
  const fields = Buffer.from([2, 3, 4, 1].map((value) => String(value).padStart(16, '0')).join(''), 'hex');
  expect(toHex(voteMessage(committee, round, digest))).toBe(
    toHex(sha256('tawa/1/vote\0', sha256('test'), fields, digest)),
  );
});
