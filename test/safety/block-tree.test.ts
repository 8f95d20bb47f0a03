import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { EVERYONE, id, newBuilder, QUORUM } from './support/builder.js';
import { openParts } from './support/member.js';

async function newTree(settings = {}) {
  const builder = newBuilder(settings);
  const parts = await openParts(builder);
  const log = () => parts.committed.map(({ block }) => id(block));
  return { ...parts, builder, genesis: builder.genesis, log };
}

for (const commitRule of ['three-chain', 'two-chain']) {
  test(`a certificate commits the block at the end of its links, with its ancestors (${commitRule})`, async () => {
    const { builder, genesis, tree, insert, committed, log } = await newTree({ commitRule });
    const chain = builder.run(genesis, [{}, { justified: genesis }]);
    const links = builder.run(chain[1], builder.links);
    insert(links.at(-1));
    expect(log()).toEqual([]);
    tree.certify(builder.votes(links.at(-1)));
    expect(log()).toEqual(chain.map(id));
    expect(committed.map(({ proof, kept }) => [proof, kept])).toEqual([
      [builder.proof(chain, links), true],
      [undefined, true],
    ]);
  });
}

test('links that skip a view commit nothing', async () => {
  const heightAfter = async (...views) => {
    const { builder, genesis, tree, insert } = await newTree();
    const choices = views.map((view) => ({ view }));
    tree.certify(builder.votes(insert(builder.run(genesis, choices).at(-1))));
    return tree.root.height;
  };
  expect([await heightAfter(1, 2, 3), await heightAfter(1, 3, 4), await heightAfter(1, 2, 4)]).toEqual([
    1, 0, 0,
  ]);
});

test("votes for a block's hash in another round commit nothing", async () => {
  const { builder, genesis, tree, insert, log } = await newTree();
  const [first, , third] = builder.run(genesis, 3);
  tree.certify(builder.votes(third, QUORUM, { view: 1 }));
  insert(third);
  tree.certify(builder.votes(third, QUORUM, { sequence: 4 }));
  expect(log()).toEqual([]);
  tree.certify(builder.votes(third));
  expect(log()).toEqual([id(first)]);
});

test('a certificate that comes before its block commits when the block does', async () => {
  const { builder, genesis, tree, insert, log } = await newTree();
  const [first, second, third] = builder.run(genesis, 3);
  tree.certify(builder.votes(third));
  insert(second);
  expect([log(), tree.certifiedNode]).toEqual([[], undefined]);
  expect(insert(third)).toBe(tree.certifiedNode);
  expect(log()).toEqual([id(first)]);
});

test('the highest certificate only rises, and of two for one block the fuller stays', async () => {
  const { builder, genesis, tree } = await newTree();
  const [first, second] = builder.run(genesis, 2);
  const announced = [];
  tree.events.on('certified', (certificate) => announced.push(certificate));
  const bare = builder.votes(second);
  tree.certify(builder.votes(genesis));
  expect(tree.certificate).toBeUndefined();
  for (const each of [bare, builder.votes(first, EVERYONE), builder.votes(second, [1, 2, 3])])
    tree.certify(each);
  expect(tree.certificate).toBe(bare);
  for (const each of [builder.votes(second, EVERYONE), bare]) tree.certify(each);
  expect([tree.certificate.signers.size, announced]).toEqual([4, [bare]]);
});

test('a commit drops the rivals of the block, and the tip is the highest of what is left', async () => {
  const { builder, genesis, tree, insert } = await newTree();
  const blocks = builder.run(genesis, 3);
  const sibling = builder.block(blocks[1], { endsTerm: true });
  const rivals = builder.run(genesis, [{ view: 1 }, { justified: genesis }]);
  for (const block of [blocks[2], sibling]) insert(block);
  expect(id(tree.tip)).toEqual(id(blocks[2]));
  for (const block of [rivals[1], builder.block(blocks[0], { endsTerm: true })]) insert(block);
  expect(id(tree.tip)).toEqual(id(rivals[1]));
  tree.certify(builder.votes(blocks[2]));
  const isHeld = (block) => tree.get(block.hash) !== undefined;
  expect([genesis, ...rivals].filter(isHeld)).toEqual([]);
  expect([...blocks, sibling].every(isHeld)).toBe(true);
  expect(id(tree.tip)).toEqual(id(blocks[2]));
});

test('ancestors are found above the log and among its recent headers, by view, height and hash', async () => {
  const { builder, genesis, tree, insert } = await newTree();
  const blocks = builder.run(genesis, LOG_LIMITS.recentHeaders + 4);
  const tip = insert(blocks.at(-1));
  expect([...tree.ancestry(tip)].map(({ height }) => height)).toEqual(
    blocks
      .slice(1)
      .map(({ height }) => height)
      .reverse(),
  );
  expect(tree.find(tip, blocks[0])).toBeUndefined();
  for (const block of [blocks[1], tree.root, blocks.at(-2), tip]) {
    expect(id(tree.find(tip, block))).toEqual(id(block));
    for (const other of [{ view: 1 }, { height: block.height + 1 }, { hash: genesis.hash }])
      expect(tree.find(tip, { ...id(block), ...other })).toBeUndefined();
  }
});

test('a trail follows as many links as the rule has, and stops at the genesis', async () => {
  const { builder, genesis, tree, insert } = await newTree();
  const [first, second, third] = builder.run(genesis, 3);
  expect(tree.trail(insert(first))).toEqual([first, genesis].map(id));
  expect(tree.trail(insert(third))).toEqual([third, second, first].map(id));
});

test("nothing past an epoch's end is committed", async () => {
  const { builder, genesis, tree, insert, log } = await newTree();
  const blocks = builder.run(genesis, [{}, { change: builder.change() }, { justified: genesis }, {}, {}, {}]);
  expect(tree.ended).toBe(false);
  insert(blocks.at(-1));
  expect([log(), tree.ended]).toEqual([blocks.slice(0, 2).map(id), true]);
});

test('a proven block joins the log, and keeps the descendants that were held', async () => {
  const { builder, genesis, tree, insert, committed } = await newTree();
  const [first, second, third] = builder.run(genesis, [{ batches: [builder.batch(0, 0)] }, {}, {}]);
  const proof = builder.proof([first, second]);
  tree.adopt(first, { heads: [first, second] }, proof);
  insert(third);
  tree.adopt(second, { heads: [first, second] }, undefined);
  expect(committed).toMatchObject([
    { proof, kept: false },
    { proof: undefined, kept: true },
  ]);
  expect([id(tree.root), id(tree.tip)]).toEqual([id(second), id(third)]);
  expect(tree.root.sequences.hash).toEqual(second.header.sequencesHash);
});

test('a proven block that does not continue the log stops the member', async () => {
  const { builder, genesis, tree, log } = await newTree();
  const [first, second] = builder.run(genesis, 2);
  const forked = expect.objectContaining({ code: 'precondition' });
  expect(() => tree.adopt(second, { heads: [first, second] }, undefined)).toThrow(forked);
  const skipping = builder.block(genesis, { batches: [builder.batch(0, 1)] });
  expect(() => tree.adopt(skipping, { heads: [skipping] }, undefined)).toThrow(forked);
  tree.adopt(first, { heads: [first] }, undefined);
  expect(log()).toEqual([id(first)]);
});

test('a block that its proof does not cover never joins the log', async () => {
  const { builder, genesis, tree, log } = await newTree();
  const [proven, rival] = [builder.block(genesis), builder.block(genesis, { view: 1 })];
  expect(() => tree.adopt(rival, { heads: [proven] }, undefined)).toThrow('proof');
  expect(log()).toEqual([]);
});

test('a full tree forgets its lowest dead end, but no block that it builds on', async () => {
  const { builder, genesis, tree, insert } = await newTree();
  const [parent, certified] = builder.run(genesis, 2);
  tree.certify(builder.votes(insert(certified)));
  const ofView = (view) => builder.block(genesis, { view });
  const rivals = Array.from({ length: LOG_LIMITS.uncommittedBlocks - 3 }, (_, at) => ofView(1000 - at));
  const latest = ofView(1);
  const forgotten = () => [parent, certified, ...rivals].filter(({ hash }) => !tree.get(hash)).map(id);
  rivals.forEach(insert);
  expect(forgotten()).toEqual([]);
  expect(insert(latest)).toBe(tree.get(latest.hash));
  expect(forgotten()).toEqual([id(rivals.at(-1))]);
});

test('a tree that is full of one chain forgets none of it', async () => {
  const { builder, genesis, tree, insert } = await newTree();
  const chain = builder.run(genesis, new Array(LOG_LIMITS.uncommittedBlocks).fill({ justified: genesis }));
  insert(chain.at(-1));
  expect(chain.every(({ hash }) => tree.get(hash))).toBe(true);
});
