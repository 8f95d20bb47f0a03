import fc from 'fast-check';
import { expect, test } from 'vitest';
import { blockBodyCodec } from '../../src/hotstuff/chain/messages.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { MAX_INTEGER } from '../../src/wire/index.js';

const fetch = frameCodec.encode({ epoch: 1, fetch: { view: 2, sequence: 3, indices: [4, 5] } });
const unknownField = (length) =>
  Buffer.concat([Buffer.from([0xfa, 0x01, (length & 0x7f) | 0x80, length >> 7]), Buffer.alloc(length)]);

test('what is encoded is decoded, with integers exact up to the limit', () => {
  const integer = fc.integer({ min: 0, max: MAX_INTEGER });
  const frames = fc.record({
    epoch: integer,
    fetch: fc.record({ view: integer, sequence: integer, indices: fc.array(fc.nat()) }),
  });
  fc.assert(
    fc.property(frames, (frame) => void expect(frameCodec.decode(frameCodec.encode(frame))).toEqual(frame)),
    { seed: 1 },
  );
  expect(frameCodec.decode(frameCodec.encode({ epoch: MAX_INTEGER + 2 }))).toBeUndefined();
});

test('a small field of a later release is skipped, and padding is refused', () => {
  expect(frameCodec.decode(Buffer.concat([fetch, unknownField(200)]))).toEqual(frameCodec.decode(fetch));
  expect(frameCodec.decode(Buffer.concat([fetch, unknownField(300)]))).toBeUndefined();
  expect(frameCodec.decode(Buffer.concat([fetch, fetch]))).toBeUndefined();
  expect(frameCodec.decode(Buffer.concat([fetch, frameCodec.encode({ viewQuery: true })]))).toBeUndefined();
});

test('a flood of empty nested messages is refused', () => {
  const emptyBatches = (count) => Buffer.alloc(2 * count, Buffer.from([10, 0]));
  expect(blockBodyCodec.decode(emptyBatches(10)).batches).toHaveLength(10);
  expect(blockBodyCodec.decode(emptyBatches(500_000))).toBeUndefined();
});

test('a message without a required part, or cut short, is refused', () => {
  expect(frameCodec.decode(frameCodec.encode({ piece: { index: 1 } }))).toBeUndefined();
  expect(frameCodec.decode(fetch.subarray(0, -1))).toBeUndefined();
});
