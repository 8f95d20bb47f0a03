/** What a signature signs, when a sum of them is a certificate, and how a pool arrives at one. */
import { expect, test } from 'vitest';
import { Committee, SignerSet } from '../../src/committee/index.js';
import { decodeSigners, encodeSigners, verifyCertificates, voteMessage } from '../../src/crypto/index.js';
import { VotePool } from '../../src/crypto/vote-pool.js';
import { NO_BYTES, sha256, uint64s } from '../../src/runtime/index.js';
import { createEpoch, decodeEpoch } from '../../src/topology/index.js';
import { newBuilder, QUORUM } from './support/builder.js';
import { Signing } from './support/ports.js';

const BLOCK = { view: 3, height: 4, hash: sha256('a block') };

test('a vote signs its purpose, chain, round and digest, or only the digest where hosts sign', () => {
  const round = { epoch: 2, view: 3, sequence: 4, phase: 1 };
  expect(voteMessage(newBuilder().committee, round, BLOCK.hash)).toEqual(
    sha256('tawa/1/vote\0', sha256('simulation'), uint64s(2, 3, 4, 1), BLOCK.hash),
  );
  expect(voteMessage(newBuilder({ signing: 'host' }).committee, round, BLOCK.hash)).toEqual(BLOCK.hash);
});

test("certificates hold only if each is a quorum's, of this epoch, for a whole digest", async () => {
  const builder = newBuilder();
  const holds = (...certificates) => verifyCertificates(new Signing(), builder.committee, certificates);
  const valid = builder.votes(BLOCK);
  expect(await holds(valid, builder.votes(BLOCK, [1, 2, 3]))).toBe(true);
  const wrong = [
    builder.votes(BLOCK, [0, 1]),
    builder.votes(BLOCK, [0, 1, 1]),
    builder.votes(BLOCK, QUORUM, { epoch: 1 }),
    builder.votes({ ...BLOCK, hash: BLOCK.hash.subarray(1) }),
    { ...valid, signers: SignerSet.of(0, 1, 3) },
    { ...valid, signers: SignerSet.of(0, 1, 2, 4) },
  ];
  for (const certificate of wrong) expect(await holds(valid, certificate)).toBe(false);
});

test('a certificate holds at a threshold only if its signers reach that', async () => {
  const builder = newBuilder();
  const holds = (signers, threshold) =>
    verifyCertificates(new Signing(), builder.committee, [builder.votes(BLOCK, signers)], threshold);
  for (const [threshold, enough] of [
    ['quorum', 3],
    ['blocking', 2],
    [4n, 4],
  ]) {
    const signers = [0, 1, 2, 3].slice(0, enough);
    expect([await holds(signers, threshold), await holds(signers.slice(1), threshold)]).toEqual([
      true,
      false,
    ]);
  }
});

test('where certificates are plain, a sum that holds a vote twice neither decodes nor verifies', async () => {
  for (const [certificates, signers, isValid] of [
    ['counted', [0, 1, 2, 2], true],
    ['plain', [0, 1, 2], true],
    ['plain', [0, 1, 2, 2], false],
  ]) {
    const builder = newBuilder({ certificates });
    const certificate = builder.votes(BLOCK, signers);
    expect(await verifyCertificates(new Signing(), builder.committee, [certificate])).toBe(isValid);
    expect(decodeSigners(encodeSigners(certificate), builder.committee) !== undefined).toBe(isValid);
  }
});

test('no certificates need no check', async () => {
  const cryptography = new Signing();
  expect([await verifyCertificates(cryptography, newBuilder().committee, []), cryptography.checks]).toEqual([
    true,
    0,
  ]);
});

test("a quorum formula is part of its epoch's identity", () => {
  const { committee } = newBuilder();
  const withFormula = new Committee({ ...committee, quorum: { all: ['member-0', 'member-1', 'member-2'] } });
  const { committee: decoded } = decodeEpoch(createEpoch(withFormula).config);
  expect([committee, decoded].map((each) => each.isQuorum([1, 2, 3]))).toEqual([true, false]);
});

test('a list of signers decodes only if it names members, one way, each at least once', () => {
  const decoded = (fields) =>
    SignerSet.decode({ bitmap: NO_BYTES, gaps: [], usual: 1, exceptions: [], ...fields }, 8)?.multiplicities;
  const bitmap = Uint8Array.of(0b111);
  const twins = [
    [
      { bitmap, exceptions: [2, 1] },
      { bitmap, exceptions: [2, 0] },
    ],
    [
      { bitmap, exceptions: [2, 5] },
      { bitmap, exceptions: [3, 5] },
    ],
    [{ bitmap }, { bitmap, usual: 0 }],
    [{ bitmap }, { bitmap: Uint8Array.of(0b111, 0) }],
    [{ bitmap }, { bitmap, gaps: [0] }],
    [{ gaps: new Array(8).fill(0) }, { gaps: new Array(9).fill(0) }],
    [{ gaps: [7] }, { gaps: [8] }],
    [
      { bitmap, usual: 2 ** 31 - 1 },
      { bitmap, usual: 2 ** 31 },
    ],
    [{ bitmap }, {}],
  ];
  for (const twin of twins)
    expect(
      twin.map((fields) => decoded(fields) !== undefined),
      JSON.stringify(twin),
    ).toEqual([true, false]);
});

test('a list of signers is spelt the shorter way, around its commonest multiplicity', () => {
  const spelt = (...members) => {
    const { bitmap, gaps } = SignerSet.of(...members).encode();
    return [[...bitmap], gaps];
  };
  expect([spelt(0, 15), spelt(0, 16)]).toEqual([
    [[1, 128], []],
    [[], [0, 15]],
  ]);
  expect(SignerSet.from([3, 2, 2, 2, 4].entries()).encode()).toMatchObject({
    usual: 2,
    exceptions: [0, 3, 3, 4],
  });
});

/** The pool of member 3. */
function newPool(settings) {
  const builder = newBuilder(settings);
  const [message, cryptography, invalid] = [sha256('a message'), new Signing(), []];
  const { committee } = builder;
  const pool = new VotePool({
    cryptography,
    committee,
    message,
    self: 3,
    onInvalid: (sender) => invalid.push(sender),
  });
  const sumOf = (members) => builder.aggregate(message, members);
  /** `signers` made the signature that stands under the names of `members`. */
  const add = (sender, members = [sender], signers = members) =>
    pool.add(sender, { ...sumOf(members), signature: sumOf(signers).signature });
  return { pool, add, sumOf, invalid, cryptography };
}

test('a pool gives a quorum only as a checked sum, and drops the shares that spoil it', async () => {
  const { pool, add, sumOf, invalid, cryptography } = newPool();
  for (const sender of [3, 1]) add(sender);
  expect([await pool.quorum(), cryptography.checks]).toEqual([undefined, 0]);
  add(2, [2], [1]);
  expect([await pool.quorum(), invalid]).toEqual([undefined, [2]]);
  expect(pool.claimed).toEqual(new Set([1, 3]));
  add(0);
  expect([await pool.quorum(), pool.best.senders.toSorted()]).toEqual([sumOf([0, 1, 3]), [0, 1, 3]]);
});

test("a lone share is checked unless it is the member's own, and so is the own one taken twice", async () => {
  const foreign = newPool();
  foreign.add(0, QUORUM, [0]);
  expect([await foreign.pool.quorum(), foreign.invalid]).toEqual([undefined, [0]]);
  for (const times of [1, 2]) {
    const { pool, add, sumOf, cryptography } = newPool();
    add(3);
    await pool.settle({ overlap: true, times: () => times });
    expect(pool.best).toMatchObject(sumOf(new Array(times).fill(3)));
    expect(cryptography.checks).toBe(times - 1);
  }
});

test('shares whose errors cancel are not trusted apart', async () => {
  const { pool, add, sumOf } = newPool();
  add(0, [0], [1]);
  add(1, [1], [0]);
  await pool.settle();
  expect(pool.best).toMatchObject(sumOf([0, 1]));
  add(2, [1, 2, 3]);
  expect(await pool.quorum()).toEqual(sumOf([1, 2, 3]));
});

test('overlapping shares count each signer once', async () => {
  const { pool, add, sumOf } = newPool();
  add(0, [0, 1]);
  add(1, [0, 1]);
  expect(await pool.quorum()).toBeUndefined();
  add(2, [1, 2]);
  expect(await pool.quorum()).toEqual(sumOf([0, 1, 1, 2]));
});

test('callers that ask at once get the same quorum from one check', async () => {
  const { pool, add, sumOf, cryptography } = newPool();
  for (const sender of QUORUM) add(sender);
  expect(await Promise.all([pool.quorum(), pool.quorum()])).toEqual([sumOf(QUORUM), sumOf(QUORUM)]);
  expect([cryptography.checks, pool.changed]).toEqual([1, false]);
});

test("a relay's sum takes its own vote in, even if it grows no fuller", async () => {
  const { pool, add, sumOf } = newPool();
  const disjoint = { overlap: false, times: () => 1 };
  add(0);
  add(1, [1, 2]);
  await pool.settle(disjoint);
  add(0, [0, 1]);
  add(3);
  await pool.settle(disjoint);
  expect(pool.best).toMatchObject(sumOf([0, 1, 3]));
});

test('a plain sum that grows from an earlier one still names the senders of that one', async () => {
  const { pool, add, sumOf } = newPool({ certificates: 'plain' });
  add(0, [0, 1]);
  await pool.settle();
  pool.forget(0);
  add(2);
  await pool.settle();
  expect(pool.best).toEqual({ ...sumOf([0, 1, 2]), senders: [0, 2] });
});

test('shares that name a quorum are none until a checked sum holds them', async () => {
  const { pool, add } = newPool();
  add(0, [0, 1]);
  add(2, [1, 2]);
  await pool.settle({ overlap: false, times: () => 1 });
  expect(await pool.quorum()).toBeUndefined();
});

test('a share that brings no new vote costs no check', async () => {
  const { pool, add, cryptography } = newPool();
  for (const sender of [0, 3]) add(sender);
  await pool.settle();
  add(1, [0]);
  await pool.settle();
  expect(cryptography.checks).toBe(1);
});
