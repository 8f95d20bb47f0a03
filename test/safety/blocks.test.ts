/** The form of blocks and batches, and the fields of a header that follow from its chain. */
import { expect, test } from 'vitest';
import { blocksFor, measure, pack, Sequences, signBatch, unpack } from '../../src/hotstuff/chain/batches.js';
import { decodeHead, genesisOf, toCommitted } from '../../src/hotstuff/chain/block.js';
import { BATCH_OVERHEAD_BYTES, LOG_LIMITS, maxHeaderBytes } from '../../src/hotstuff/chain/limits.js';
import { blockBodyCodec, blockHeaderCodec } from '../../src/hotstuff/chain/messages.js';
import { buildBlock } from '../../src/hotstuff/safety/header.js';
import { NO_BYTES, sha256, toHex } from '../../src/runtime/index.js';
import { encoded, EVERYONE, id, newBuilder, OUTSIDER, QUORUM } from './support/builder.js';
import { faultOf, openParts } from './support/member.js';
import { Signing } from './support/ports.js';

/** The filler's length at which `measured` gives exactly `bytes`. */
const fillerFor = (bytes, measured) => bytes - (measured(bytes) - bytes);

test('a body is the one that its header names, in hash and size', async () => {
  const builder = newBuilder();
  const { verifier } = await openParts(builder);
  const paying = (text, more = {}) =>
    builder.block(builder.genesis, { batches: [builder.batch(0, 0, text)], ...more });
  const block = paying('one');
  const junk = Uint8Array.of(255);
  expect(verifier.decodeBlock(encoded(block))).toMatchObject({ ...id(block), bodyBytes: block.bodyBytes });
  const wrong = [
    { ...encoded(block), body: paying('two').bodyBytes },
    { ...encoded(block), header: junk },
    encoded(paying('one', { bodyBytes: 1 })),
    { ...encoded(paying('one', { bodyBytes: 1, bodyHash: sha256(junk) })), body: junk },
  ];
  for (const each of wrong) expect(verifier.decodeBlock(each)).toBeUndefined();
  expect(decodeHead(blockHeaderCodec.encode({ ...block.header, parent: junk }))).toBeUndefined();
});

test("a peer's block is refused one step past each limit", async () => {
  const builder = newBuilder();
  const { verifier } = await openParts(builder);
  const block = (choices) => builder.block(builder.genesis, choices);
  const expectLimit = (limit, make) =>
    expect([limit, limit + 1].map((size) => Boolean(verifier.decodeBlock(encoded(make(size)))))).toEqual([
      true,
      false,
    ]);
  const expectBodyLimit = (bytes, make) =>
    expectLimit(
      fillerFor(bytes, (size) => blockBodyCodec.encode(make(size)).length),
      (size) => block(make(size)),
    );

  const batch = builder.batch(0, 0);
  expectLimit(LOG_LIMITS.batchesPerBlock, (count) => block({ batches: new Array(count).fill(batch) }));
  expectLimit(3, (proposer) => block({ proposer }));
  const seeded = (size) => block({ seed: Buffer.alloc(size) });
  expectLimit(
    fillerFor(maxHeaderBytes(4), (size) => seeded(size).headerBytes.length),
    seeded,
  );
  expectBodyLimit(200 + 2 * BATCH_OVERHEAD_BYTES, (size) => ({
    batches: [batch, { ...batch, transactions: Buffer.alloc(size) }],
  }));
  const change = builder.change();
  expectBodyLimit(200 + LOG_LIMITS.configBytes + maxHeaderBytes(4), (size) => ({
    batches: [],
    change: { ...change, config: Buffer.alloc(size) },
  }));
});

test("an epoch's genesis binds its configuration and the block before, and carries on its batch numbers", () => {
  const builder = newBuilder();
  const last = builder.block(builder.genesis, { batches: [builder.batch(0, 0)], change: builder.change() });
  const next = builder.nextEpoch();
  expect(builder.genesis).toMatchObject({
    hash: sha256('tawa/1/genesis\0', builder.epoch.hash),
    header: { sequencesHash: sha256('') },
  });
  expect(genesisOf(next, last)).toMatchObject({
    view: 0,
    height: 1,
    hash: sha256('tawa/1/genesis\0', next.hash, last.hash),
    header: { sequencesHash: last.header.sequencesHash, closings: [], demoted: [], endsTerm: false },
  });
});

test('a committed block shows its users what its header and body hold', () => {
  const builder = newBuilder();
  const first = builder.block(builder.genesis, { view: 1 });
  const transactions = ['pay', '', 'owe me'].map((text) => Buffer.from(text));
  const batch = builder.batch(2, 0, pack(transactions));
  const block = builder.block(first, { batches: [batch], closings: [builder.certificate(first)] });
  const shown = toCommitted(block, builder.committee);
  expect(shown).toMatchObject({ ...id(block), epoch: 0, proposer: 1, closings: [builder.votes(first)] });
  expect(shown.batches).toMatchObject([
    { origin: toHex(batch.origin), sequence: 0, transactionCount: 3, transactionBytes: 9 },
  ]);
  expect(shown.batches[0].transactions()).toEqual(transactions);
});

test('transactions have one spelling: each behind its length, in the fewest bytes', () => {
  const prefixes = [
    [0, [0]],
    [127, [127]],
    [128, [128, 1]],
    [16_383, [255, 127]],
    [16_384, [128, 128, 1]],
  ];
  for (const [length, prefix] of prefixes) {
    const transaction = Buffer.alloc(length, 7);
    const packed = pack([transaction, transaction]);
    expect(toHex(packed)).toBe(toHex(Buffer.concat([Buffer.from(prefix), transaction])).repeat(2));
    expect(unpack(packed).map(toHex)).toEqual([transaction, transaction].map(toHex));
    expect(measure(packed)).toEqual({ count: 2, bytes: 2 * length, cost: 2 * Math.max(length, 1) });
  }
  for (const bytes of [[], [2, 7], [128], [128, 0], [129, 0, 7], [1, 7, 1], [1, 7, 128, 0]])
    expect(measure(Uint8Array.from(bytes))).toBeUndefined();
  expect(measure(pack([Buffer.alloc(2 ** 21)]))).toBeUndefined();
});

test("the next batch numbers are each origin's own, and hash alike in any order", () => {
  const builder = newBuilder();
  const batches = [...EVERYONE.map((origin) => builder.batch(origin, 0)), builder.batch(3, 1)];
  const none = Sequences.of([]);
  const sequences = none.after(batches);
  const nextOf = (of) => builder.chain.roster.map(({ nodeKey }) => of.next(toHex(nodeKey)));
  expect([nextOf(sequences), sequences.origins, none.origins]).toEqual([[1, 1, 1, 2, 0], 4, 0]);
  const { sequencesHash } = builder.block(builder.genesis, { batches }).header;
  for (const entries of [sequences.entries(), sequences.entries().reverse()])
    expect(Sequences.of(entries).hash).toEqual(sequencesHash);
});

test('a batch that a member signs is valid up to the size of a block', async () => {
  const builder = newBuilder();
  const { verifier } = await openParts(builder);
  const signed = (origin, size) =>
    signBatch(
      new Signing(builder.chain.roster[origin]),
      builder.committee.chainId,
      5,
      pack([Buffer.alloc(size)]),
    );
  const batches = [signed(0, 100), signed(0, 101), signed(OUTSIDER, 100)];
  expect(batches.map((batch) => verifier.checkBatch(batch))).toEqual([100, undefined, undefined]);
});

test('a term ends after its number of blocks, or after a failed view with its first commit', async () => {
  const builder = newBuilder({ termBlocks: 2 });
  const expectEnd = async (parent) => {
    expect(await faultOf(builder, parent)).toBeUndefined();
    expect(await faultOf(builder, builder.block(parent, { endsTerm: true }))).toBeUndefined();
    expect(await faultOf(builder, builder.block(parent))).toMatch('does not follow');
  };
  const first = builder.block(builder.genesis);
  await expectEnd(first);
  await expectEnd(builder.block(first, { view: 1 }));
  await expectEnd(builder.run(first, [{ view: 2 }, {}, {}]).at(-1));
});

test('a header demotes by the last 32 committed blocks, when their number passes a multiple of eight', async () => {
  /** Member 3 is missing from the closing certificates that the blocks at these heights hold. */
  const demotedAt = async (anchor, ...heights) => {
    const builder = newBuilder();
    let parent = builder.genesis;
    for (let height = 1; height < anchor + 3; height++) {
      const closings = heights.includes(height) ? [builder.certificate(parent, QUORUM)] : [];
      parent = builder.block(parent, { closings });
    }
    const { faultOf } = await openParts(builder);
    const faults = [
      await faultOf(builder.block(parent)),
      await faultOf(builder.block(parent, { demoted: [3] })),
    ];
    expect(faults.filter(Boolean)).toHaveLength(1);
    return faults[1] === undefined;
  };
  expect(await demotedAt(40, 9, 20, 30, 40)).toBe(true);
  expect(await demotedAt(40, 8, 20, 30, 40)).toBe(false);
  expect(await demotedAt(40, 9, 20, 30, 41)).toBe(false);
  expect(await demotedAt(39, 9, 20, 30, 39)).toBe(false);
});

test("a member's own block holds its highest certificate, and is valid for the others", async () => {
  const builder = newBuilder();
  const { verifier, tree, insert } = await openParts(builder);
  const choices = { view: 0, proposer: 0, closings: [], endsTerm: false, beacon: NO_BYTES };
  const body = { batches: [builder.batch(1, 0)] };
  const first = builder.block(builder.genesis, body);
  expect(buildBlock(verifier, tree, tree.root, choices, body).hash).toEqual(first.hash);
  const parent = insert(first);
  tree.certify(builder.votes(first));
  const second = buildBlock(verifier, tree, parent, choices, { batches: [] });
  expect(second.hash).toEqual(builder.block(first).hash);
  expect(await faultOf(builder, { ...second, parent: first })).toBeUndefined();
});

test('batches need twice their size in blocks, and their share of the places in one', () => {
  const batches = [10, 40].map((length) => ({ transactions: new Uint8Array(length) }));
  expect(blocksFor(batches, 200)).toBe(0.5 + 2 / LOG_LIMITS.batchesPerBlock);
});
