/** A member enters a view only on proof, since it then votes no more in the one before. */
import { expect, test } from 'vitest';
import { NO_BYTES } from '../../src/runtime/index.js';
import { id, newBuilder, QUORUM } from './support/builder.js';
import { SELF, startMember, statusOf } from './support/member.js';

async function start() {
  const builder = newBuilder();
  const member = await startMember(builder);
  const entered = [];
  member.hotstuff.on('view', ({ view, cause }) => entered.push([view, cause]));
  const show = (proofs, from = 0) => member.tell(from, { status: statusOf(proofs) });
  return { builder, genesis: builder.genesis, member, entered, show };
}

test("a quorum's complaints lead into the next view, which a restart keeps, and never back", async () => {
  const { builder, member, entered, show } = await start();
  for (const view of [0, 4, 2, 4]) await show({ timeouts: builder.timeouts(view) });
  expect(entered).toEqual([
    [1, 'timeouts'],
    [5, 'timeouts'],
  ]);
  expect((await member.restart()).status().view).toBe(5);
});

test('complaints of too few, or about another view, move nobody and get their sender ignored', async () => {
  const { builder, member, entered, show } = await start();
  const valid = builder.timeouts(1);
  await show({ timeouts: builder.timeouts(1, [0, 1]) }, 0);
  await show({ timeouts: { ...valid, view: 2 } }, 1);
  await show({ timeouts: { ...valid, signature: NO_BYTES } }, 2);
  expect([entered, member.banned()]).toEqual([[], [0, 1, 2]]);
});

test('single complaints count once they are the valid ones of a quorum', async () => {
  const { builder, member, entered } = await start();
  const complain = (from, signer = from) =>
    member.tell(from, {
      complaint: { view: 0, signature: builder.timeouts(0, [signer]).signature },
      status: statusOf(),
    });
  for (const from of [0, 1, 1]) await complain(from);
  await complain(2, 1);
  expect(entered).toEqual([]);
  await complain(3);
  expect(entered).toEqual([[1, 'timeouts']]);
});

test('a certificate leads into its own view, and never back', async () => {
  const { builder, genesis, member, entered, show } = await start();
  const [early, late] = [2, 3].map((view) => builder.block(genesis, { view }));
  await show({ certified: builder.certificate(early) });
  await show({ timeouts: builder.timeouts(2) });
  await show({ certified: builder.certificate(late), timeouts: builder.timeouts(0) });
  expect(entered).toEqual([
    [2, 'certificate'],
    [3, 'timeouts'],
  ]);
  expect(member.status().certified).toEqual(id(late));
});

test('a certificate of too few, or of another phase or epoch, moves nobody and gets its sender ignored', async () => {
  const { builder, genesis, member, entered, show } = await start();
  const block = builder.block(genesis, { view: 2 });
  await show({ certified: builder.certificate(block, [0, 1]), timeouts: builder.timeouts(0) }, 0);
  await show({ certified: builder.certificate(block, QUORUM, { phase: 1 }) }, 1);
  await show({ certified: builder.certificate(block, QUORUM, { epoch: 1 }) }, 2);
  expect([entered, member.banned(), member.status().certified]).toEqual([[], [0, 1, 2], id(genesis)]);
});

test('a proposal moves a member only if it follows the end of the term before', async () => {
  for (const endsTerm of [false, true]) {
    const { builder, genesis, member, entered } = await start();
    const blocks = builder.run(genesis, [{ endsTerm }, { view: 1, proposer: 2 }]);
    await member.propose(blocks);
    expect([member.refusals(), entered]).toEqual([[], endsTerm ? [[1, 'handover']] : []]);
    expect(member.votes).toEqual(blocks.slice(0, endsTerm ? 2 : 1).map(id));
    expect(member.status().leader).toBe(endsTerm ? 2 : 0);
  }
});

test('the end of a term leads no further than the next view', async () => {
  const { builder, genesis, member, entered } = await start();
  await member.propose(builder.run(genesis, [{ endsTerm: true }, { view: 2 }]));
  expect([member.refusals(), entered]).toEqual([[], []]);
});

test('a later block of the new term leads into its view as well', async () => {
  const { builder, genesis, member, entered } = await start();
  const [last, first] = builder.run(genesis, [{ endsTerm: true }, { view: 1 }]);
  await member.propose([last, first], { plan: { demoted: [] } });
  expect(entered).toEqual([]);
  await member.propose(builder.block(first, { justified: last }));
  expect(entered).toEqual([[1, 'handover']]);
});

test("one leader's own blocks do not carry a member from view to view", async () => {
  const { builder, genesis, member, entered } = await start();
  const [ending, next] = builder.run(genesis, [
    { view: 4, endsTerm: true },
    { view: 5, justified: genesis },
  ]);
  await member.propose([ending, next]);
  expect([member.refusals().length, entered]).toEqual([1, []]);
});

test('a restart resumes in the view of the highest certificate', async () => {
  const { builder, genesis, member } = await start();
  await member.propose(builder.run(genesis, [{ view: 2 }, {}]), { plan: { demoted: [] } });
  expect((await member.restart()).status().view).toBe(2);
});

test("a new leader makes a certificate of the last votes only if they are a quorum's, and valid", async () => {
  for (const signers of [
    [0, 1, 2],
    [0, 1, 1],
  ]) {
    const { builder, genesis, member } = await start();
    const block = builder.block(genesis);
    const status = statusOf({ view: 3, timeouts: builder.timeouts(2) });
    for (const [from, signer] of signers.entries()) {
      const { signature } = builder.votes(block, [signer]);
      await member.tell(from, { newView: { view: 3, lastVote: id(block), signature }, status });
    }
    expect(member.status().certified).toEqual(id(signers.includes(2) ? block : genesis));
  }
});

test('a collector takes the certificate that its own overlay yields', async () => {
  const { builder, genesis, member } = await start();
  const block = builder.block(genesis, { proposer: SELF });
  const certificate = Promise.resolve(builder.votes(block));
  member.overlay.aggregate = () => ({ quorum: certificate, closing: certificate });
  await member.propose(block);
  expect(member.status().certified).toEqual(id(block));
});
