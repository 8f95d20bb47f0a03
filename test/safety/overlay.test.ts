/** A round's signed header, and the pieces that it vouches for. */
import { expect, test } from 'vitest';
import { Reassembly } from '../../src/overlay/dissemination/reassembly.js';
import { pieceBytes, pieceCount, signHeader, verifyHeader } from '../../src/overlay/frames/header.js';
import { LIMITS } from '../../src/overlay/frames/limits.js';
import { MerkleTree, verifyLeaf } from '../../src/overlay/frames/merkle.js';
import { NO_BYTES, sha256, toHex } from '../../src/runtime/index.js';
import { newBuilder } from './support/builder.js';
import { settled, Signing } from './support/ports.js';
import { HEADER, PLAN } from './support/rounds.js';

function accepts(fields, signer = 1) {
  const { committee, chain } = newBuilder();
  const header = { ...HEADER, ...fields };
  const signed = signHeader(new Signing(chain.roster[signer]), committee, header);
  return verifyHeader(new Signing(), committee, header, signed);
}

test('a header is signed by its origin, for its chain, epoch and round', () => {
  const builder = newBuilder();
  const origin = new Signing(builder.chain.roster[1]);
  const { header, signature } = signHeader(origin, builder.committee, HEADER);
  expect(signature).toEqual(
    origin.signAsNode(builder.statement('header', { view: 5, sequence: 7 }, sha256(header))),
  );
  expect([accepts({}, 1), accepts({}, 2)]).toEqual([true, false]);
});

test('a signed header is refused one step past each rule of its form', () => {
  const planned = (fields) => ({ plan: { ...PLAN, ...fields } });
  const striped = { needed: 2, total: 3 };
  const twins = [
    [planned({ view: 6, leader: 3 }), planned({ view: 6, leader: 4 })],
    [planned({ view: 6 }), planned({ view: 7 })],
    [planned({ view: 5 }), planned({ view: 4 })],
    [planned({ leader: 1 }), planned({ leader: 2 })],
    [planned({ view: 6 }), { ...planned({ view: 6 }), origin: 4 }],
    [
      planned({ seed: Buffer.alloc(LIMITS.seedBytes) }),
      planned({ seed: Buffer.alloc(LIMITS.seedBytes + 1) }),
    ],
    [planned({ demoted: [0, 3] }), planned({ demoted: [0, 4] })],
    [planned({ demoted: [1, 2] }), planned({ demoted: [2, 2] })],
    [{ root: Buffer.alloc(32) }, { root: Buffer.alloc(31) }],
    [
      { ...striped, payloadBytes: LIMITS.payloadBytes },
      { ...striped, payloadBytes: LIMITS.payloadBytes + 1 },
    ],
    [
      { ...striped, payloadBytes: 2 },
      { ...striped, payloadBytes: 1 },
    ],
    [
      { needed: 1, total: 3 },
      { needed: 0, total: 3 },
    ],
    [
      { needed: 1, total: 1 },
      { needed: 2, total: 1 },
    ],
    [{ payloadBytes: 48 << 10 }, { payloadBytes: (48 << 10) + 1 }],
  ];
  for (const twin of twins)
    expect(
      twin.map((fields) => accepts(fields)),
      JSON.stringify(twin),
    ).toEqual([true, false]);
});

test('only a striped payload pads its last piece', () => {
  const sizes = (total) =>
    [0, 1, 2].map((index) => pieceBytes({ payloadBytes: 10, needed: 3, total }, index));
  expect([sizes(3), sizes(4), pieceCount(0)]).toEqual([[4, 4, 2], [4, 4, 4], 1]);
});

test('a Merkle proof holds for its own leaf at its own place, and for nothing else', () => {
  for (const count of [1, 2, 3, 4, 5, 9]) {
    const leaves = Array.from({ length: count }, (_, at) => sha256(`leaf ${at}`));
    const tree = new MerkleTree(leaves);
    for (const [index, leaf] of leaves.entries()) {
      const proof = tree.proof(index);
      const places = [...Array(32).keys()].filter((place) =>
        verifyLeaf(tree.root, leaf, place, count, proof),
      );
      expect(places).toEqual([index]);
      expect(verifyLeaf(tree.root, sha256('other'), index, count, proof)).toBe(false);
      expect(verifyLeaf(tree.root, leaf, index, count, Buffer.concat([proof, leaf]))).toBe(false);
    }
  }
});

/** A member's reassembly of what a leader has cut, and signed the root of. */
function reassemblyOf(pieces, fields) {
  const merkle = new MerkleTree(pieces.map((piece) => sha256(piece)));
  const header = { ...HEADER, root: merkle.root, total: pieces.length, ...fields };
  const [delivered, refused, passedOn] = [[], [], []];
  const ports = {
    cryptography: new Signing(),
    scope: { spawn() {} },
    peers: { sendFrame: (_to, lane) => passedOn.push(lane), refuse: (member) => refused.push(member) },
  };
  const reassembly = new Reassembly(
    ports,
    header,
    undefined,
    () => [],
    (payload) => delivered.push(toHex(payload)),
  );
  const add = (index, data = pieces[index]) =>
    reassembly.add({ index, data, proof: merkle.proof(index) }, NO_BYTES);
  return { reassembly, add, delivered, refused, passedOn };
}

test('a payload is delivered once, from pieces that the root vouches for', () => {
  const pieces = [Uint8Array.of(1, 2), Uint8Array.of(3)];
  const { reassembly, add, delivered, passedOn } = reassemblyOf(pieces, { payloadBytes: 3, needed: 2 });
  expect([add(1, Uint8Array.of(4)), add(1), add(1), delivered.length]).toEqual([
    'invalid',
    'new',
    'known',
    0,
  ]);
  expect([add(0), add(0), reassembly.state, delivered]).toEqual(['new', 'known', 'whole', ['010203']]);
  expect(passedOn).toEqual(['payload', 'payload']);
});

test('a piece of the wrong size is refused, although the root vouches for it', () => {
  const verdicts = [1, 2].map((payloadBytes) =>
    reassemblyOf([Uint8Array.of(1)], { payloadBytes, needed: 1 }).add(0),
  );
  expect(verdicts).toEqual(['new', 'invalid']);
});

test('stripes that encode no one payload are delivered from no choice of pieces', async () => {
  const { pieces } = await new Signing().encode(Uint8Array.of(1, 2, 3, 4), { needed: 2, total: 3 });
  for (const isConsistent of [true, false]) {
    for (const [first, second, late] of [
      [0, 1, 2],
      [0, 2, 1],
      [1, 2, 0],
    ]) {
      const sent = isConsistent ? pieces : pieces.with(2, Uint8Array.of(9, 9));
      const { reassembly, add, delivered, refused } = reassemblyOf(sent, { payloadBytes: 4, needed: 2 });
      expect([add(first), add(second), reassembly.state]).toEqual(['new', 'new', 'decoding']);
      await settled();
      expect([add(late), delivered, refused]).toEqual(
        isConsistent ? ['known', ['01020304'], []] : ['known', [], [HEADER.origin]],
      );
    }
  }
});
