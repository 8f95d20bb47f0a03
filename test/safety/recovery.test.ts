/** A member that lost its store may have voted in any view that the others have reached, and in the next. */
import { expect, test } from 'vitest';
import { id, newBuilder, OUTSIDER, QUORUM } from './support/builder.js';
import { handoversOf, openParts, startMember, statusOf } from './support/member.js';

async function lostMember(builder = newBuilder()) {
  const member = await startMember(builder, { lostStore: true });
  const [{ request }] = member.take('request');
  const answer = async (peers, status = {}, answers = request) => {
    for (const peer of peers) await member.tell(peer, { answers, status: statusOf(status) });
  };
  /** Shows it a certified block of the view, and returns its state afterwards. */
  const show = async (view, choices = {}) => {
    await member.propose(builder.run(builder.genesis, [{ view, ...choices }, {}]));
    return member.status().state;
  };
  return { builder, member, request, answer, show };
}

test('it votes again two views past the highest answer, locked on a certified block from there', async () => {
  const { builder, member, answer, show } = await lostMember();
  await answer([0, 1]);
  await answer([2], { view: 1 });
  expect([await show(0), await show(2)]).toEqual(['recovering', 'recovering']);
  const [first, second, third] = builder.run(builder.genesis, [{ view: 3 }, {}, {}]);
  await member.propose(first);
  expect(member.status().state).toBe('recovering');
  await member.propose(second);
  expect(member.status()).toMatchObject({ state: 'voting', lock: id(first) });
  expect((await member.restart()).status()).toMatchObject({ state: 'voting', lock: id(first) });
  await member.propose(third);
  expect(member.votes).toEqual([id(third)]);
});

test('it does not recover while an epoch is ending', async () => {
  for (const isEnding of [false, true]) {
    const { builder, answer, show } = await lostMember();
    await answer(QUORUM);
    const state = await show(2, isEnding ? { change: builder.change() } : {});
    expect(state).toBe(isEnding ? 'recovering' : 'voting');
  }
});

test('it needs the answers of a quorum of others', async () => {
  const { answer, show } = await lostMember();
  await answer([0, 1, 1]);
  expect(await show(2)).toBe('recovering');
  await answer([2]);
  expect(await show(3)).toBe('voting');
});

test('a status that does not answer its question may be old, and does not count', async () => {
  const { request, answer, show } = await lostMember();
  await answer(QUORUM, {}, request + 1);
  expect(await show(2)).toBe('recovering');
});

test('an answer that names a view without proof does not count, and one that comes late changes nothing', async () => {
  const { answer, show } = await lostMember();
  await answer([0], { view: 2 });
  await answer([1, 2]);
  await answer([0]);
  await answer([0], { view: 1 });
  expect(await show(2)).toBe('voting');
});

test('it stays lost over a restart, and until its new lock is on disk', async () => {
  const { member, answer, show } = await lostMember();
  await answer(QUORUM);
  const release = member.storage.hold();
  expect(await show(2)).toBe('recovering');
  expect((await member.restart()).status().state).toBe('recovering');
  await release();
  expect(member.status().state).toBe('voting');
});

test('it recovers once, so that no later block lowers its lock', async () => {
  const { member, answer, show } = await lostMember();
  await answer(QUORUM);
  const release = member.storage.hold();
  await show(3);
  await show(2);
  await release();
  await show(2, { proposer: 0 });
  expect(member.status()).toMatchObject({ state: 'voting', lock: { view: 3 } });
});

test('it does not answer the same question from another, since it has forgotten its views', async () => {
  const { builder, member: lost } = await lostMember();
  const sound = await startMember(builder);
  for (const member of [lost, sound]) await member.tell(0, { request: 7, status: statusOf() });
  expect([lost.take('answers').length, sound.take('answers').length]).toEqual([0, 1]);
});

const wantedViews = (member) => [...new Set(member.take('wantedView').map(({ wantedView }) => wantedView))];

test('it asks for views until a quorum has answered, and then for a handover, once it could lock', async () => {
  const { builder, member, answer } = await lostMember();
  await member.runFor(2000);
  expect([member.take('request').length, wantedViews(member)]).toEqual([3, []]);
  await answer(QUORUM);
  expect(wantedViews(member)).toEqual([2]);
  await member.runFor(2000);
  expect([member.take('request').length, wantedViews(member)]).toEqual([0, [2]]);
  await member.tell(0, {
    status: statusOf({ certified: builder.certificate(builder.block(builder.genesis)) }),
  });
  await member.runFor(2000);
  expect(wantedViews(member)).toEqual([]);
});

test('a member that can vote asks for nothing, nor does a node outside the committee', async () => {
  for (const options of [{}, { self: OUTSIDER, lostStore: true }]) {
    const { overlay } = await startMember(newBuilder(), options);
    expect(overlay.sent.filter(({ status, request }) => request || !status)).toEqual([]);
  }
});

test('a member whose last vote the log has passed by asks for the next view', async () => {
  const builder = newBuilder();
  const member = await startMember(builder);
  await member.propose(builder.block(builder.genesis, { batches: [builder.batch(0, 0)] }));
  await member.propose(builder.run(builder.genesis, 4));
  expect(wantedViews(await member.restart())).toEqual([1]);
});

test('a handover is granted for a view that is new and near, and twice at a time to one member', async () => {
  const builder = newBuilder();
  const parts = await openParts(builder);
  parts.insert(builder.run(builder.genesis, [{ view: 1 }, {}])[1]);
  const handovers = handoversOf(parts, 2);
  expect([1, 6, 2, 2, 3].map((view) => handovers.asked(0, view))).toEqual([false, false, true, false, true]);
  await parts.runtime.runFor(60_000);
  expect([handovers.asked(0, 5), handovers.asked(1, 5), handovers.wantedView]).toEqual([false, true, 5]);
});
