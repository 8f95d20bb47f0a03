/** Each refused block is correctly signed and breaks one rule. Beside it stands a twin that keeps the rule. */
import { expect, test } from 'vitest';
import { Committee } from '../../src/committee/index.js';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { checkSuccession, recordable } from '../../src/hotstuff/safety/validator.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { EVERYONE, id, newBuilder, OUTSIDER } from './support/builder.js';
import { faultOf, openParts } from './support/member.js';

/** Of two children of `parent`, the first is valid, and the second has the fault. */
async function expectOnlySecondRefused(builder, parent, valid, invalid, fault) {
  expect(await faultOf(builder, builder.block(parent, valid))).toBeUndefined();
  expect(await faultOf(builder, builder.block(parent, invalid))).toMatch(fault);
}

function withFirstBlock(settings = {}, choices = {}) {
  const builder = newBuilder(settings);
  const first = builder.block(builder.genesis, choices);
  return { builder, first, only: (...rest) => expectOnlySecondRefused(builder, first, ...rest) };
}

test('a block stands one above its parent, in no earlier view', async () => {
  const { only } = withFirstBlock({}, { view: 1 });
  await only({ height: 2 }, { height: 3 }, 'impossible');
  await only({ view: 1 }, { view: 0 }, 'impossible');
});

test('justify certifies an ancestor', async () => {
  const { builder, first, only } = withFirstBlock();
  const rival = builder.block(builder.genesis, { batches: [builder.batch(0, 0)] });
  await only({ justified: first }, { justified: rival }, 'not for an ancestor');
  await only({ justified: first }, { justified: { ...first, view: 1 } }, 'not for an ancestor');
});

test("justify is no older than the parent's, nor than the greatest depth", async () => {
  const { builder, first } = withFirstBlock();
  const [, third] = builder.run(first, 2);
  await expectOnlySecondRefused(builder, third, { justified: third.parent }, { justified: first }, 'too old');
  const deep = builder.run(first, new Array(LOG_LIMITS.depth).fill({ justified: first }));
  expect(await faultOf(builder, deep.at(-1))).toBeUndefined();
  await expectOnlySecondRefused(
    builder,
    deep.at(-1),
    { justified: deep[0] },
    { justified: first },
    'too old',
  );
});

test('only its leader continues a term, and only until it ends', async () => {
  await withFirstBlock().only({ proposer: 0 }, { proposer: 1 }, 'not its own');
  await withFirstBlock({}, { endsTerm: true }).only({ view: 1 }, { view: 0 }, 'not its own');
});

test('a view starts on a certified block, or at once after a term that has a certificate', async () => {
  const { builder, first } = withFirstBlock();
  const [ending, open] = [true, false].map((endsTerm) => builder.block(first, { endsTerm }));
  const handover = { view: 1, justified: first };
  await expectOnlySecondRefused(builder, open, { view: 1 }, handover, 'uncertified');
  await expectOnlySecondRefused(builder, ending, handover, { ...handover, view: 2 }, 'uncertified');
  const lone = builder.block(first, { view: 1, endsTerm: true });
  await expectOnlySecondRefused(builder, lone, { view: 2 }, { view: 2, justified: first }, 'uncertified');
});

test('a beacon opens each term where trees are reshuffled, and stands nowhere else', async () => {
  const { builder, only } = withFirstBlock({ reshuffle: true });
  const beacon = (view) => builder.sign(view, builder.statement('beacon', { view }));
  await only({ view: 1 }, { view: 1, beacon: NO_BYTES }, 'beacon');
  await only({}, { beacon: beacon(0) }, 'beacon');
  await withFirstBlock().only({ view: 1 }, { view: 1, beacon: beacon(1) }, 'beacon');
});

test('a header holds nothing but what follows from its parent', async () => {
  const { only } = withFirstBlock();
  const numbers = { epoch: 1, anchor: 1, lastFilled: 1, termStart: 2, failedViews: 1, endHeight: 2 };
  const others = { seed: sha256('a'), sequencesHash: sha256('b'), nextEpoch: sha256('c'), demoted: [1] };
  for (const [field, value] of Object.entries({ ...numbers, ...others }))
    await only({}, { [field]: value }, 'does not follow');
});

test("a closing certificate is an ancestor's, and is recorded once", async () => {
  const { builder, first, only } = withFirstBlock();
  const closing = builder.certificate(first, EVERYONE);
  const ofRival = builder.certificate({ ...first, hash: sha256('rival') }, EVERYONE);
  await only({ closings: [closing] }, { closings: [ofRival] }, 'closing');
  await only({ closings: [closing] }, { closings: [closing, closing] }, 'closing');
  const second = builder.block(first, { closings: [closing] });
  const fresh = builder.certificate(second, EVERYONE);
  await expectOnlySecondRefused(builder, second, { closings: [fresh] }, { closings: [closing] }, 'closing');
});

test('closing certificates are few and recent', async () => {
  const builder = newBuilder();
  const blocks = builder.run(builder.genesis, LOG_LIMITS.closingAge + 1);
  const { faultOf, tree, insert } = await openParts(builder);
  const closing = (some) =>
    faultOf(builder.block(blocks.at(-1), { closings: some.map((block) => builder.certificate(block)) }));
  expect(await closing(blocks.slice(1, 1 + LOG_LIMITS.closingsPerBlock))).toBeUndefined();
  expect(await closing(blocks.slice(1, 2 + LOG_LIMITS.closingsPerBlock))).toMatch('too many');
  expect(await closing(blocks.slice(0, 1))).toMatch('recent');
  const ids = blocks.slice(0, 3).map(id);
  expect(recordable(tree, insert(blocks.at(-1)), ids)).toEqual(ids.slice(1));
});

test('a batch is signed by its origin', async () => {
  const { builder, only } = withFirstBlock();
  const signedBy = (signer) => ({ batches: [builder.batch(1, 0, 'pay', signer)] });
  await only(signedBy(1), signedBy(0), 'batch is not valid');
});

test("a batch's signature binds its number and its transactions", async () => {
  const { builder, only } = withFirstBlock();
  const batch = builder.batch(1, 0, 'pay');
  for (const { signature } of [builder.batch(1, 1, 'pay'), builder.batch(1, 0, 'other')])
    await only({ batches: [batch] }, { batches: [{ ...batch, signature }] }, 'batch is not valid');
});

test('a batch comes from a member, and holds transactions', async () => {
  const { builder, only } = withFirstBlock();
  const valid = { batches: [builder.batch(0, 0)] };
  await only(valid, { batches: [builder.batch(OUTSIDER, 0)] }, 'batch is not valid');
  await only(valid, { batches: [builder.batch(0, 0, NO_BYTES)] }, 'batch is not valid');
});

test('a batch is the next of its origin', async () => {
  const builder = newBuilder();
  const numbered = (...sequences) => ({ batches: sequences.map((sequence) => builder.batch(1, sequence)) });
  const first = builder.block(builder.genesis, numbered(0));
  for (const wrong of [numbered(0), numbered(2), numbered(1, 1), numbered(2, 1)])
    await expectOnlySecondRefused(builder, first, numbered(1, 2), wrong, 'repeats or skips');
});

test("batches fit a block's size together", async () => {
  const { builder, only } = withFirstBlock();
  const sized = (...sizes) => ({ batches: sizes.map((size, at) => builder.batch(at, 0, 'x'.repeat(size))) });
  await only(sized(60, 40), sized(60, 41), 'does not fit');
  await only(sized(100), sized(101), 'does not fit');
});

test('under broadcast, a block holds sixteen times as much, and a batch no more', async () => {
  const { builder, only } = withFirstBlock({ batches: 'broadcast' });
  const sized = (...sizes) => ({ batches: sizes.map((size, at) => builder.batch(1, at, 'x'.repeat(size))) });
  const full = Array(16).fill(100);
  await only(sized(...full), sized(...full, 1), 'does not fit');
  await only(sized(100), sized(101), 'does not fit');
});

test("an epoch change bears a quorum's signature", async () => {
  const { builder, only } = withFirstBlock();
  const change = builder.change();
  const { signature } = builder.change(builder.nextEpoch({ termBlocks: 5 }));
  await only({ change }, { change: builder.change(builder.nextEpoch(), [0, 1]) }, 'signature');
  await only({ change }, { change: { ...change, signature } }, 'signature');
  await only({ change }, { change: { ...change, signature: change.signature.subarray(1) } }, 'signature');
});

test("nothing follows an epoch's end", async () => {
  const builder = newBuilder();
  const [last, beyond] = builder.run(builder.genesis, [{ change: builder.change() }, {}]);
  for (const parent of [last, beyond]) {
    await expectOnlySecondRefused(builder, parent, {}, { batches: [builder.batch(0, 0)] }, 'has ended');
    await expectOnlySecondRefused(builder, parent, {}, { change: builder.change() }, 'has ended');
  }
});

test('what a quorum has signed must still be a possible next epoch', async () => {
  const { builder, only } = withFirstBlock();
  const refused = (next, fault) =>
    only({ change: builder.change() }, { change: builder.change(next) }, fault);
  await refused({ config: Buffer.from('{') }, 'not JSON');
  await refused(builder.epoch, 'it is epoch 0');
  await refused(builder.chain.epoch(2, EVERYONE), 'it is epoch 2');
  await refused(builder.nextEpoch({ blockBytes: 99 }), 'smaller blocks');
  await refused(builder.nextEpoch({ signing: 'host' }), 'sign for themselves');
});

test('the next epoch is of the same chain, and its configuration is of bounded size', () => {
  const builder = newBuilder();
  const { committee } = builder.nextEpoch();
  const check = (next) => () => checkSuccession(builder.epoch, { committee, config: NO_BYTES, ...next });
  expect(check({ config: new Uint8Array(LOG_LIMITS.configBytes) })).not.toThrow();
  expect(check({ config: new Uint8Array(LOG_LIMITS.configBytes + 1) })).toThrow('the limit is');
  expect(check({ committee: new Committee({ ...committee, chain: 'other' }) })).toThrow(
    expect.objectContaining({ code: 'invalid', message: expect.stringContaining('its chain is') }),
  );
});

test("a member's own failure is no verdict on a block", async () => {
  const { builder, first } = withFirstBlock();
  const decodeEpoch = () => {
    throw new RangeError('out of memory');
  };
  const { faultOf } = await openParts(builder, { decodeEpoch });
  await expect(faultOf(builder.block(first, { change: builder.change() }))).rejects.toThrow('out of memory');
});

test("justify and closing certificates hold a quorum's votes, of this epoch and the first phase", async () => {
  const { builder, first, only } = withFirstBlock();
  const valid = builder.certificate(first, EVERYONE);
  const wrong = [
    builder.certificate(first, [0, 1]),
    builder.certificate(first, [0, 0, 1]),
    builder.certificate(first, EVERYONE, { phase: 1 }),
    builder.certificate(first, EVERYONE, { epoch: 1 }),
    { ...valid, signature: builder.certificate(first).signature },
  ];
  for (const certificate of wrong) {
    await only({ justify: valid }, { justify: certificate }, 'signature');
    await only({ closings: [valid] }, { closings: [certificate] }, 'signature');
  }
});

test("a parent's certificate vouches only for the very same bytes", async () => {
  const { builder, first } = withFirstBlock();
  const second = builder.block(first);
  const forged = { ...second.header.justify, signature: builder.certificate(second).signature };
  const { faultOf, cryptography } = await openParts(builder);
  expect(await faultOf(builder.block(second, { justified: first }))).toBeUndefined();
  expect(cryptography.checks).toBe(0);
  expect(await faultOf(builder.block(second, { justified: first, justify: forged }))).toMatch('signature');
});

test("a beacon is its proposer's signature on its view", async () => {
  const { builder, only } = withFirstBlock({ reshuffle: true });
  const beacon = (member, view) => builder.sign(member, builder.statement('beacon', { view }));
  for (const wrong of [beacon(2, 1), beacon(1, 2), Buffer.concat([beacon(1, 1), beacon(1, 1)])])
    await only({ view: 1, beacon: beacon(1, 1) }, { view: 1, beacon: wrong }, 'signature');
});
