/** A member that is behind takes blocks into its log without judging them, so each must be proven. */
import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { encoded, headersOf, id, newBuilder } from './support/builder.js';
import { startMember, statusOf } from './support/member.js';

const hashes = (blocks) => blocks.map((block) => block.hash);

/** The member has heard from member 0 of a longer log, and has asked for it. */
async function behind(count = 3, options = {}) {
  const builder = newBuilder();
  const blocks = builder.run(builder.genesis, count);
  const member = await startMember(builder, options);
  const status = statusOf({ height: 100 });
  await member.tell(0, { status });
  /** Answers the requests with this field that are out, and returns how many there were. */
  const answer = async (field, replyTo, from = undefined) => {
    const requests = member.take(field);
    for (const { to, request, [field]: asked } of requests)
      await member.tell(from ?? to, { answers: request, status, ...replyTo(asked) });
    return requests.length;
  };
  const prove = (log, from = undefined) => answer('getLog', () => ({ log }), from);
  const serve = (served) =>
    answer('getBlocks', ({ height, count }) => ({
      blocks: {
        blocks: served
          .slice(Math.max(0, height - count), height)
          .reverse()
          .map(encoded),
      },
    }));
  return { builder, blocks, member, answer, prove, serve };
}

test('proven blocks join the log, and the member can prove each of them in turn', async () => {
  const { builder, blocks, member, prove, serve } = await behind();
  const links = builder.run(blocks[2], 2);
  await prove(builder.proof(blocks, links));
  await serve(blocks);
  expect(await member.log()).toEqual(hashes(blocks));
  expect((await member.hotstuff.proof(2)).proof.chain).toEqual(headersOf(blocks.slice(1)));
  for (const life of [member, await member.restart()]) expect(life.status().certified).toEqual(id(links[1]));
});

test('no block is fetched on a proof that is not valid, or that leaves a gap', async () => {
  const wrongs = [
    (builder, blocks) => builder.proof(blocks, builder.run(blocks[2], [{}, { view: 2 }])),
    (builder, blocks) => builder.proof(blocks.slice(1)),
    () => undefined,
  ];
  for (const wrong of wrongs) {
    const { builder, blocks, member, prove, serve } = await behind();
    expect([await prove(wrong(builder, blocks)), await serve(blocks), await member.log()]).toEqual([
      1,
      0,
      [],
    ]);
  }
});

test('only the peer that was asked can answer', async () => {
  const { builder, blocks, prove, serve } = await behind();
  expect([await prove(builder.proof(blocks), 1), await serve(blocks)]).toEqual([1, 0]);
});

test('blocks other than the proven ones are refused, and another peer is asked', async () => {
  const { builder, blocks, member, prove, serve } = await behind();
  const rivals = builder.run(builder.genesis, [{ view: 1 }, {}, {}]);
  await prove(builder.proof(blocks));
  await serve(rivals);
  await serve([rivals[0], blocks[1], blocks[2]]);
  expect(await member.log()).toEqual([]);
  await serve(blocks);
  expect(await member.log()).toEqual(hashes(blocks));
});

test('when no peer has the proven blocks, the log stays as it is', async () => {
  const { builder, blocks, member, answer, prove, serve } = await behind();
  await prove(builder.proof(blocks));
  await answer('getBlocks', () => ({}));
  await serve(blocks.map((block) => ({ ...block, bodyBytes: Uint8Array.of(255) })));
  await member.runFor(20_000);
  expect(await member.log()).toEqual([]);
});

test('blocks beyond those asked for are ignored', async () => {
  const { builder, blocks, member, answer, prove, serve } = await behind();
  await prove(builder.proof(blocks.slice(0, 1)));
  await serve(blocks);
  await prove(builder.proof(blocks.slice(1)));
  await answer('getBlocks', () => ({ blocks: { blocks: blocks.toReversed().map(encoded) } }));
  expect(await member.log()).toEqual(hashes(blocks));
});

test('a long run is fetched in parts, and joins the log in order', async () => {
  const { builder, blocks, member, prove, serve } = await behind(LOG_LIMITS.replyBlocks + 1);
  await prove(builder.proof(blocks));
  expect([await serve(blocks), member.status().height]).toEqual([2, blocks.length]);
});

test('blocks that are held, or that commit in the meantime, join the log once', async () => {
  for (const live of [3, 4]) {
    const { builder, blocks, member, prove, serve } = await behind(4);
    await member.propose(blocks.slice(0, 3));
    await prove(builder.proof(blocks.slice(0, live)));
    await member.propose(blocks.slice(0, live));
    expect(await serve(blocks)).toBe(live - 3);
    expect(await member.log()).toEqual(hashes(blocks.slice(0, live)));
    expect((await member.hotstuff.proof(2)).proof.chain).toEqual(headersOf(blocks.slice(1, live)));
  }
});

test('a member that has stopped takes nothing from a proof that it was checking', async () => {
  const { builder, blocks, member, prove } = await behind();
  await member.propose(blocks);
  const release = member.cryptography.hold();
  await prove(builder.proof(blocks));
  member.hotstuff.stop();
  await release();
  expect(member.status()).toMatchObject({ height: 0, certified: id(blocks[1]) });
});

test("a member's own failure is no verdict on a proof", async () => {
  const { builder, blocks, member, prove } = await behind();
  member.cryptography.verify = () => Promise.reject(new RangeError('out of memory'));
  await expect(prove(builder.proof(blocks))).rejects.toThrow('out of memory');
});

test('a member says that it is catching up while more than eight proven blocks are missing', async () => {
  for (const count of [8, 9]) {
    const { builder, blocks, member, prove } = await behind(count);
    await prove(builder.proof(blocks));
    expect(member.status().state).toBe(count > 8 ? 'catching-up' : 'voting');
  }
});
