import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { rulesFor } from '../../src/hotstuff/safety/rules.js';
import { NO_BYTES, TawaError } from '../../src/runtime/index.js';
import { id, newBuilder } from './support/builder.js';
import { openParts, SELF } from './support/member.js';
import { settled } from './support/ports.js';

async function newVoter(settings = {}) {
  const builder = newBuilder(settings);
  const parts = await openParts(builder);
  const { voter, insert, overlay, storage } = parts;
  /** Whether it votes for each of the blocks, in turn. */
  const votesFor = async (...blocks) => {
    const verdicts = [];
    for (const block of blocks) {
      await voter.consider(insert(block));
      const votes = overlay.votes.splice(0);
      if (votes.length > 0) expect(votes).toEqual([id(block)]);
      verdicts.push(votes.length > 0);
    }
    return verdicts;
  };
  const onDisk = async () => (await openParts(builder, { storage: storage.copy() })).voter.record;
  const rivalOf = (block) =>
    builder.block(block.parent, { view: block.view, batches: [builder.batch(0, 0)] });
  return { ...parts, builder, genesis: builder.genesis, votesFor, onDisk, rivalOf };
}

test('a member votes only in its own view, which never falls', async () => {
  const { builder, genesis, voter, votesFor } = await newVoter();
  voter.enter(2);
  voter.enter(1);
  const blocks = [1, 3, 2].map((view) => builder.block(genesis, { view }));
  expect(await votesFor(...blocks)).toEqual([false, false, true]);
});

test('within a view each vote extends the last, and a new view is free of that', async () => {
  const { builder, genesis, voter, votesFor, rivalOf } = await newVoter();
  const [first, second, third] = builder.run(genesis, 3);
  const rival = rivalOf(first);
  expect(await votesFor(first, first, rival, builder.block(rival))).toEqual([true, false, false, false]);
  expect(await votesFor(third, second)).toEqual([true, false]);
  voter.enter(1);
  expect(await votesFor(builder.block(first, { view: 1 }))).toEqual([true]);
});

test('a member whose last vote the log has passed by cannot vote again in that view', async () => {
  for (const isPassedBy of [false, true]) {
    const { builder, genesis, voter, insert, votesFor, rivalOf } = await newVoter();
    const blocks = builder.run(genesis, 7);
    expect([voter.barred, await votesFor(blocks[0])]).toEqual([false, [true]]);
    insert(blocks[3]);
    expect([await votesFor(isPassedBy ? rivalOf(blocks[2]) : blocks[2]), voter.barred]).toEqual([
      [true],
      false,
    ]);
    insert(blocks[5]);
    expect([voter.barred, await votesFor(blocks[6])]).toEqual([isPassedBy, [!isPassedBy]]);
    voter.enter(1);
    expect(voter.barred).toBe(false);
  }
});

test('the last committed block gets no vote', async () => {
  const { builder, genesis, insert, votesFor } = await newVoter();
  const blocks = builder.run(genesis, 4);
  insert(blocks[3]);
  expect(await votesFor(blocks[0], blocks[1])).toEqual([false, true]);
});

for (const commitRule of ['three-chain', 'two-chain']) {
  test(`a vote locks, and no later vote is on a certificate below the lock (${commitRule})`, async () => {
    const { builder, genesis, voter, votesFor } = await newVoter({ commitRule });
    const blocks = builder.run(genesis, builder.links + 1);
    await votesFor(...blocks.slice(0, -1));
    expect(voter.record.lock).toEqual(id(genesis));
    await votesFor(blocks.at(-1));
    expect(voter.record.lock).toEqual(id(blocks[0]));
    voter.enter(1);
    const [below, level] = [genesis, blocks[0]].map((parent) => builder.block(parent, { view: 1 }));
    expect(await votesFor(below, level)).toEqual([false, true]);
    expect(voter.record.lock).toEqual(id(blocks[0]));
  });
}

test('a certificate from a later view outranks the lock, although its block is lower', async () => {
  const { builder, genesis, voter, votesFor } = await newVoter();
  const [, second] = builder.run(genesis, [{}, { view: 2 }]);
  await voter.recover(id(second));
  voter.enter(4);
  const onView = (view) => builder.block(builder.block(genesis, { view }), { view: 4 });
  expect(await votesFor(onView(2), onView(3))).toEqual([false, true]);
});

test('a new leader waits for everyone only under two chains', () => {
  expect([rulesFor('three-chain').leaderWaits, rulesFor('two-chain').leaderWaits]).toEqual([false, true]);
});

test('a vote and its lock are on disk before it is signed, or signed again for a new leader', async () => {
  const { builder, genesis, voter, storage, overlay, insert, onDisk } = await newVoter();
  expect(await voter.repeatLastVote()).toEqual({ signature: NO_BYTES });
  const [first, , third] = builder.run(genesis, 3);
  const release = storage.hold();
  const repeated = [];
  void voter.consider(insert(third));
  void voter.repeatLastVote().then((vote) => repeated.push(vote));
  await settled();
  expect([overlay.votes, repeated]).toEqual([[], []]);
  await release();
  expect(overlay.votes).toEqual([id(third)]);
  expect(repeated).toEqual([{ lastVote: id(third), signature: builder.votes(third, [SELF]).signature }]);
  expect(await onDisk()).toMatchObject({ lastVote: id(third), lock: id(first) });
});

test('a complaint is on disk before it is signed, and counts for its own view only', async () => {
  const { builder, voter, storage, onDisk } = await newVoter();
  voter.enter(1);
  await voter.signComplaint(0);
  expect((await onDisk()).complained).toBe(false);
  const release = storage.hold();
  const signed = [];
  for (const view of [1, 1]) void voter.signComplaint(view).then((signature) => signed.push(signature));
  await settled();
  expect(signed).toEqual([]);
  await release();
  expect(signed).toEqual(new Array(2).fill(builder.timeouts(1, [SELF]).signature));
  expect(await onDisk()).toMatchObject({ view: 1, complained: true });
  voter.enter(1);
  expect(voter.record.complained).toBe(true);
  voter.enter(2);
  expect(voter.record.complained).toBe(false);
});

test('a leader begins each term once', async () => {
  const { voter, onDisk } = await newVoter();
  const claims = [];
  for (const view of [1, 1, 0, 2]) claims.push(await voter.claimTerm(view));
  expect(claims).toEqual([true, false, false, true]);
  expect((await onDisk()).leadsFrom).toBe(3);
});

test('a member that lost its record neither votes nor leads', async () => {
  const { builder, genesis, voter, votesFor } = await newVoter();
  const first = builder.block(genesis);
  voter.lost = true;
  expect([await votesFor(first), await voter.claimTerm(0)]).toEqual([[false], false]);
  await voter.recover(id(genesis));
  expect([await votesFor(first), await voter.claimTerm(0)]).toEqual([[true], true]);
});

test('a voter that has been stopped signs nothing, and leaves the record to its successor', async () => {
  const { builder, genesis, voter, scope, overlay, insert, onDisk } = await newVoter();
  const [first, second] = builder.run(genesis, 2);
  const signed = [];
  void voter.consider(insert(first));
  scope.stop();
  void voter.consider(insert(second));
  void voter.signComplaint(0).then((signature) => signed.push(signature));
  await settled();
  expect([overlay.votes, signed]).toEqual([[], []]);
  expect(await onDisk()).toMatchObject({ lastVote: id(first), complained: false });
});

test('a round that has ended costs a vote, and any other failure stops the member', async () => {
  const outcome = async (error) => {
    const { builder, genesis, voter, overlay, insert } = await newVoter();
    overlay.vote = () => Promise.reject(error);
    return voter.consider(insert(builder.block(genesis)));
  };
  await expect(outcome(new TawaError('expired', 'too late'))).resolves.toBeUndefined();
  await expect(outcome(new TawaError('storage', 'disk full'))).rejects.toThrow('disk full');
  await expect(outcome(new TypeError('a bug'))).rejects.toThrow('a bug');
});

test('a last vote that is in the log is extended by every block, however far behind it lies', async () => {
  const { builder, genesis, votesFor } = await newVoter();
  const blocks = builder.run(genesis, 2 * LOG_LIMITS.recentHeaders);
  expect(await votesFor(blocks[0], blocks.at(-1))).toEqual([true, true]);
});

test('the complaints that began a view are kept on disk, until later ones replace them', async () => {
  const { builder, voter, onDisk } = await newVoter();
  voter.followTimeouts(builder.timeouts(0));
  voter.enter(2);
  await settled();
  expect((await onDisk()).timeouts).toMatchObject({ view: 0, signature: builder.timeouts(0).signature });
});

test('a leader begins its term only once that is on disk', async () => {
  const { voter, storage } = await newVoter();
  const release = storage.hold();
  const granted = [];
  void voter.claimTerm(0).then((mayLead) => granted.push(mayLead));
  await settled();
  expect(granted).toEqual([]);
  await release();
  expect(granted).toEqual([true]);
});
