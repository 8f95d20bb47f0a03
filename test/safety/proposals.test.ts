/** From a delivery to a vote, in a whole member: what it lets into its tree, and what it recalls after a restart. */
import { expect, test } from 'vitest';
import { roundPlanOf } from '../../src/hotstuff/views/leaders.js';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { keyOf } from '../../src/hotstuff/chain/records.js';
import { sha256 } from '../../src/runtime/index.js';
import { id, newBuilder, OUTSIDER } from './support/builder.js';
import { intakeOf, openParts, startMember } from './support/member.js';

async function start(settings = {}) {
  const builder = newBuilder(settings);
  return { builder, genesis: builder.genesis, member: await startMember(builder) };
}

test("a block earns a vote only in its own round, from its own proposer, on its chain's tree", async () => {
  const { builder, genesis, member } = await start();
  const block = builder.block(genesis);
  const round = { epoch: 0, view: 0, sequence: 1, phase: 0 };
  const plan = roundPlanOf(builder.epoch, block.header);
  const plans = [{ view: 1 }, { leader: 1 }, { star: true }, { seed: sha256('a') }, { demoted: [1] }];
  const wrong = [
    { round: { ...round, view: 1 } },
    { round: { ...round, sequence: 2 } },
    { origin: 1 },
    { payload: Uint8Array.of(255) },
    ...plans.map((other) => ({ plan: { ...plan, ...other } })),
  ];
  for (const delivery of wrong) await member.propose(block, delivery);
  expect(member.votes).toEqual([]);
  await member.propose(block);
  expect(member.votes).toEqual([id(block)]);
});

test('a block earns a vote only on the tree that keeps the demoted members at the leaves', async () => {
  const { builder, genesis, member } = await start();
  const blocks = [builder.block(genesis)];
  while (blocks.length < 11) {
    const closings = [builder.certificate(blocks.at(-1), [0, 1, 3])];
    blocks.push(builder.block(blocks.at(-1), { closings, demoted: blocks.length < 10 ? [] : [2] }));
  }
  const block = blocks.pop();
  await member.propose(blocks);
  for (const demoted of [[], [1]])
    await member.propose(block, { plan: { ...roundPlanOf(builder.epoch, block.header), demoted } });
  expect(member.votes).toEqual(blocks.map(id));
  await member.propose(block);
  expect(member.votes.at(-1)).toEqual(id(block));
});

test('blocks that come in any order are voted for in theirs, after one check for all', async () => {
  const { builder, genesis, member } = await start();
  const blocks = builder.run(genesis, 5);
  await member.propose(blocks.toReversed());
  expect([member.votes, member.cryptography.checks]).toEqual([blocks.map(id), 1]);
});

test('among blocks that are checked together, a forged one and its descendants are refused', async () => {
  for (const forgedAt of [1, 2, 3]) {
    const { builder, genesis, member } = await start();
    const valid = builder.run(genesis, forgedAt);
    const justify = { ...builder.certificate(valid.at(-1)), signature: builder.timeouts(0).signature };
    await member.propose([...valid, ...builder.run(valid.at(-1), [{ justify }, {}])].reverse());
    expect(member.votes).toEqual(valid.map(id));
    expect(member.refusals()).toEqual([expect.stringContaining('signature')]);
  }
});

test('a forged certificate is not taken on the word of a waiting block from another branch', async () => {
  const { builder, genesis, member } = await start();
  const [first, second] = builder.run(genesis, 2);
  const justify = builder.certificate(first, [0]);
  const forged = builder.block(first, { justify });
  await member.propose([second, forged, builder.block(forged, { justified: first, justify }), first]);
  expect([member.votes, member.refusals().length]).toEqual([[first, second].map(id), 1]);
});

test('a block with the beacon of no member is dropped as it is decoded, and does no harm to its parent', async () => {
  const { builder, genesis, member } = await start({ reshuffle: true });
  const first = builder.block(genesis);
  await member.propose([
    builder.block(first, { view: 1, proposer: 2 ** 31, beacon: first.header.beacon }),
    first,
  ]);
  expect(member.votes).toEqual([id(first)]);
  expect(member.refusals()).toEqual([]);
});

test('a block whose parent is dropped while it is being checked stays out of the tree', async () => {
  const { builder, genesis, member } = await start();
  const chain = builder.run(genesis, 3);
  const [rival, child] = builder.run(genesis, [{ view: 5 }, {}]);
  await member.propose([...chain, rival]);
  const release = member.cryptography.hold();
  await member.tell(0, {
    status: { firstHeight: 1, height: 0, view: 0, certified: builder.certificate(chain[2]) },
  });
  await member.propose(child);
  await release();
  expect(member.status()).toMatchObject({ height: 1, view: 0, certified: id(chain[2]) });
});

test('a block is not inserted if the tree has got it, or the member has stopped, while it was checked', async () => {
  const insertionsAfter = async (meanwhile) => {
    const builder = newBuilder();
    const parts = await openParts(builder);
    const [first, second] = builder.run(builder.genesis, 2);
    parts.insert(first);
    const release = parts.cryptography.hold();
    intakeOf(parts).add(second, true);
    await parts.runtime.runFor();
    meanwhile(parts, second);
    let insertions = 0;
    parts.tree.events.on('inserted', () => insertions++);
    await release();
    return insertions;
  };
  expect(await insertionsAfter(() => {})).toBe(1);
  expect(await insertionsAfter(({ insert }, block) => insert(block))).toBe(0);
  expect(await insertionsAfter(({ scope }) => scope.stop())).toBe(0);
});

test('after a restart a member judges a block by its log as it did before', async () => {
  const { builder, genesis, member } = await start();
  const blocks = builder.run(genesis, 6);
  await member.propose(blocks);
  const restarted = await member.restart();
  const next = builder.block(blocks[5], { closings: [builder.certificate(blocks[0])] });
  await restarted.propose(next);
  expect(restarted.votes).toEqual([id(next)]);
});

test('after a restart a member keeps its lock, its certificate and its one chain', async () => {
  const { builder, genesis, member } = await start();
  const [first, second, third, fourth] = builder.run(genesis, 4);
  await member.propose([first, second, third]);
  const restarted = await member.restart();
  expect(restarted.status()).toMatchObject({ lock: id(first), certified: id(second) });
  await restarted.propose([builder.block(second, { endsTerm: true }), third, fourth]);
  expect(restarted.votes).toEqual([id(fourth)]);
});

test('after a restart a member knows whether the log holds its last vote', async () => {
  for (const length of [4, 5]) {
    for (const isPassedBy of [false, true]) {
      const { builder, genesis, member } = await start();
      const blocks = builder.run(genesis, length);
      await member.propose(
        isPassedBy ? builder.block(genesis, { batches: [builder.batch(0, 0)] }) : blocks[0],
      );
      await member.propose(blocks.slice(isPassedBy ? 0 : 1), { plan: { demoted: [] } });
      const restarted = await member.restart();
      await restarted.propose(blocks.at(-1));
      expect(restarted.votes).toEqual(isPassedBy ? [] : [id(blocks.at(-1))]);
    }
  }
});

test('a restart recalls the recent headers, from the genesis while that is one of them', async () => {
  const { builder, genesis, member } = await start();
  const blocks = builder.run(genesis, LOG_LIMITS.recentHeaders + 4);
  const recalled = async () => {
    const { recent } = (await openParts(builder, { storage: member.storage })).memory;
    return [recent[0].height, recent.length];
  };
  for (const block of blocks.slice(0, -2)) await member.propose(block);
  expect(await recalled()).toEqual([0, LOG_LIMITS.recentHeaders]);
  await member.propose(blocks.at(-2));
  expect(await recalled()).toEqual([1, LOG_LIMITS.recentHeaders]);
  await member.propose(blocks.at(-1));
  expect(await recalled()).toEqual([2, LOG_LIMITS.recentHeaders]);
});

test('a member does not start from a damaged store', async () => {
  const { builder, genesis, member } = await start();
  const blocks = builder.run(genesis, 5);
  await member.propose(blocks);
  const junk = Uint8Array.of(255);
  const damages = [
    { key: keyOf('safety', 0), value: junk },
    { key: keyOf('body', 5, blocks[4].hash), value: junk },
  ];
  for (const damage of [...damages, { key: keyOf('log', 1) }]) {
    const storage = member.storage.copy();
    await storage.write([damage]);
    await expect(member.restart({ storage })).rejects.toMatchObject({ code: 'storage' });
  }
  expect((await member.restart()).status().height).toBe(2);
});

test('a new epoch starts afresh from the last block, and takes batches of the members that left', async () => {
  const { builder, genesis, member } = await start();
  const batches = [builder.batch(0, 0)];
  const earlier = builder.run(genesis, 199);
  const blocks = builder.run(earlier.at(-1), [{ batches, change: builder.change() }, {}, {}, {}]);
  await member.propose([...earlier, ...blocks]);
  const next = builder.after(blocks[0]);
  expect(member.status()).toMatchObject({ epoch: 1, height: 200, lock: id(next.genesis) });
  const first = next.block(next.genesis, { batches: [next.batch(0, 1), next.batch(OUTSIDER, 0)] });
  await member.propose([next.block(next.genesis, { batches }), first]);
  expect([member.refusals(), member.votes.at(-1)]).toEqual([['it repeats or skips a batch'], id(first)]);
});
