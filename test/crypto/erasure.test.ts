import fc from 'fast-check';
import { expect, test } from 'vitest';
import { completeEncoding, layOutPayload, layOutPieces } from '../../src/crypto/erasure.js';
import { createCryptography } from '../../src/crypto/native.js';
import { seededRandom, sha256, shuffled, toHex } from '../../src/runtime/index.js';

const encodePayload = (payload, code) => completeEncoding(layOutPayload(payload, code));
const decodePayload = (pieces, bytes, code) => completeEncoding(layOutPieces(pieces, bytes, code));
const hashesOf = ({ hashes }) => hashes.map(toHex);

test('any `needed` pieces rebuild the payload and every hash', () => {
  const count = fc.integer({ min: 1, max: 40 });
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 1, maxLength: 500, size: 'max' }),
      count,
      count,
      fc.nat(),
      (payload, needed, spare, seed) => {
        const code = { needed, total: needed + spare };
        const sent = encodePayload(payload, code);
        const kept = shuffled([...sent.pieces.keys()], seededRandom(seed)).slice(0, needed);
        const rebuilt = decodePayload(
          sent.pieces.map((piece, at) => (kept.includes(at) ? piece : undefined)),
          payload.length,
          code,
        );
        expect(toHex(rebuilt.payload)).toBe(toHex(payload));
        expect(hashesOf(rebuilt)).toEqual(sent.pieces.map((piece) => toHex(sha256(piece))));
      },
    ),
    { seed: 4, numRuns: 100 },
  );
});

test('a wrong piece, or padding that is not zero, shows in the hashes whichever pieces are used', () => {
  const code = { needed: 2, total: 4 };
  const padded = encodePayload(Uint8Array.of(1, 2, 3, 9), code).pieces;
  const mixed = encodePayload(Uint8Array.of(1, 2, 3), code).pieces.with(3, Uint8Array.of(7, 7));
  for (const pieces of [padded, mixed]) {
    for (const kept of [
      [0, 1],
      [0, 2],
      [2, 3],
      [0, 1, 2, 3],
    ]) {
      const rebuilt = decodePayload(
        pieces.map((piece, at) => (kept.includes(at) ? piece : undefined)),
        3,
        code,
      );
      expect(hashesOf(rebuilt)).not.toEqual(pieces.map((piece) => toHex(sha256(piece))));
    }
  }
});

test("a thread gives the same pieces, leaves the caller's bytes alone, and outlives a wrong call", async () => {
  const cryptography = await createCryptography();
  const code = { needed: 170, total: 256 };
  const payload = Uint8Array.from({ length: 256_000 }, (_, at) => at % 251);
  await expect(cryptography.decode([], 10, code)).rejects.toThrow('Too few pieces');
  await expect(cryptography.encode(payload, { needed: 2, total: 257 })).rejects.toThrow('No code');
  const sent = await cryptography.encode(payload, code);
  const rebuilt = await cryptography.decode(
    sent.pieces.map((piece, at) => (at < 86 ? undefined : piece)),
    payload.length,
    code,
  );
  await cryptography.close();
  expect(hashesOf(rebuilt)).toEqual(hashesOf(encodePayload(payload, code)));
  expect(Buffer.compare(rebuilt.payload, sent.payload)).toBe(0);
});

test('the code stays right over thousands of uses', () => {
  for (let use = 0; use < 3000; use++) {
    const payload = sha256(String(use)).subarray(use % 32);
    const code = { needed: 1 + (use % 3), total: 4 + (use % 5) };
    const { pieces } = encodePayload(payload, code);
    expect(toHex(decodePayload(pieces.with(0, undefined), payload.length, code).payload)).toBe(
      toHex(payload),
    );
  }
});
