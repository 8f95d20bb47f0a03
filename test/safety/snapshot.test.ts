import { expect, test } from 'vitest';
import { Archive } from '../../src/hotstuff/chain/archive.js';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { checkSnapshot } from '../../src/hotstuff/safety/snapshot.js';
import { uint64s } from '../../src/runtime/index.js';
import { headersOf, id, newBuilder } from './support/builder.js';
import { openParts, startMember, statusOf } from './support/member.js';

/** Of the last of `blocks`. */
const snapshotOf = (builder, blocks, epochs = []) => ({
  epochs,
  proof: builder.proof(blocks.slice(-1)),
  earlier: headersOf(blocks.slice(0, -1)),
  sequences: blocks.at(-1).sequences,
});
const check = async (builder, snapshot) => checkSnapshot((await openParts(builder)).verifier, snapshot);
const idsIn = async (builder, snapshot) => (await check(builder, snapshot)).heads.map(id);

test("a snapshot holds a proven block's recent ancestors, all of them and no others", async () => {
  const builder = newBuilder();
  const blocks = builder.run(builder.genesis, LOG_LIMITS.recentHeaders + 1);
  const recent = blocks.slice(1);
  expect(await idsIn(builder, snapshotOf(builder, recent))).toEqual(recent.map(id));
  for (const wrong of [blocks, blocks.slice(2), [builder.block(blocks[0], { view: 1 }), ...blocks.slice(2)]])
    await expect(check(builder, snapshotOf(builder, wrong))).rejects.toThrow('earlier headers');
  const proof = builder.proof(blocks.slice(-1), builder.run(blocks.at(-1), [{}, { view: 2 }]));
  await expect(check(builder, { ...snapshotOf(builder, recent), proof })).rejects.toThrow('skip a view');
});

test("a snapshot's batch numbers are those that its block names", async () => {
  const builder = newBuilder();
  const block = builder.block(builder.genesis, {
    batches: [0, 1, 2].map((origin) => builder.batch(origin, 0)),
  });
  const valid = snapshotOf(builder, [block]);
  const [first, second, third] = block.sequences;
  // These bytes hash as the two entries do, and would let both origins' batches into the log again.
  const joined = { ...second, origin: Buffer.concat([first.origin, uint64s(1), second.origin]) };
  expect(await idsIn(builder, valid)).toEqual([id(block)]);
  for (const sequences of [
    [first, second],
    [first, second, { ...third, sequence: 0 }],
    [joined, third],
  ])
    await expect(check(builder, { ...valid, sequences })).rejects.toThrow('sequences');
});

/** Two epochs of two blocks each, and two blocks of a third. */
function history() {
  const builders = [newBuilder()];
  const runs = [];
  for (const isLast of [false, false, true]) {
    const builder = builders.at(-1);
    runs.push(builder.run(builder.genesis, [{}, isLast ? {} : { change: builder.change() }]));
    if (!isLast) builders.push(builder.after(runs.at(-1)[1]));
  }
  return { builders, runs, epochs: [0, 1].map((epoch) => builders[epoch].epochProof(runs[epoch][1])) };
}

test('a snapshot of a later epoch shows how each one before it ended', async () => {
  const { builders, runs, epochs } = history();
  const [first, second, third] = builders;
  expect(await idsIn(first, snapshotOf(third, runs[2], epochs))).toEqual(runs[2].map(id));
  await expect(check(first, snapshotOf(third, runs[2], epochs.slice(1)))).rejects.toThrow('not of epoch 0');
  await expect(check(first, snapshotOf(second, runs[1], epochs.slice(0, 1)))).rejects.toThrow(
    'lacks the epoch',
  );
});

test("a snapshot of an epoch's last block keeps the proof that was checked", async () => {
  const { builders, runs, epochs } = history();
  const valid = snapshotOf(builders[1], runs[1].slice(1), epochs);
  const checked = await check(builders[0], { ...valid, proof: { ...valid.proof, links: [] } });
  expect([checked.snapshot, checked.heads.map(id)]).toEqual([valid, [id(runs[1][1])]]);
});

test("a member's own snapshot passes the check, whichever epoch asks", async () => {
  const { builders, runs } = history();
  const member = await startMember(builders[0]);
  const made = async (epoch) =>
    new Archive(
      member.cryptography,
      (await openParts(builders[0], { storage: member.storage })).ledger,
    ).snapshot(epoch);
  expect(await made(0)).toBeUndefined();
  for (const [epoch, run] of runs.entries()) {
    await member.propose([...run, ...builders[epoch].run(run[1], 3)]);
    expect(await idsIn(builders[0], await made(0))).toEqual(run.slice(epoch < 2 ? 1 : 0).map(id));
  }
  const snapshots = await Promise.all([-1, 1, 2].map(made));
  expect(snapshots.map(({ epochs }) => epochs.length)).toEqual([2, 1, 0]);
});

function snapshotAt(builder, height = 4) {
  const blocks = builder.run(builder.genesis, height);
  const earlier = headersOf(blocks.slice(0, -1));
  return { epochs: [], proof: builder.proof(blocks.slice(-1)), earlier, sequences: [] };
}

const pruned = async (builder, peers, snapshot, options = { skipPruned: true }) =>
  askAbout(await startMember(builder, options), peers, snapshot);

/** For ten seconds, `peers` say that they have pruned all up to height 3, and offer `snapshot`. Member 2 has no log. */
async function askAbout(member, peers, snapshot) {
  const status = statusOf({ firstHeight: 4, height: 4 });
  for (let waitedMs = 0; waitedMs < 10_000; waitedMs += 250) {
    await member.tell(2, { status: statusOf() });
    for (const peer of peers) await member.tell(peer, { status });
    for (const { to, request, getSnapshot } of member.take('request')) {
      if (getSnapshot && snapshot === 'silence') continue;
      const reply = peers.includes(to) ? { status, ...(getSnapshot && { snapshot }) } : {};
      await member.tell(to, { answers: request, ...reply });
    }
    await member.runFor(250);
  }
  return member;
}

test('a member skips pruned blocks only if told to, on a proven snapshot and the word of a blocking set', async () => {
  const builder = newBuilder();
  const valid = snapshotAt(builder);
  const outcome = async (...rest) => {
    const { height, state } = (await pruned(builder, ...rest)).status();
    return [height, state];
  };
  expect(await outcome([0, 1], valid)).toEqual([4, 'voting']);
  expect(await outcome([0, 1], valid, {})).toEqual([0, 'stranded']);
  expect(await outcome([1, 4], valid)).toEqual([0, 'voting']);
  expect(await outcome([0, 1], { ...valid, earlier: [] })).toEqual([0, 'voting']);
  expect(await outcome([0, 1], undefined)).toEqual([0, 'voting']);
});

test("proof that its epoch is over stands in for a blocking set's word", async () => {
  const builder = newBuilder();
  const last = builder.run(builder.genesis, [{}, {}, {}, { change: builder.change() }]).at(-1);
  const snapshot = {
    epochs: [builder.epochProof(last)],
    proof: builder.proof([last]),
    earlier: [],
    sequences: [],
  };
  const { epoch, height, lock } = (await pruned(builder, [1], snapshot)).status();
  expect([epoch, height, lock]).toEqual([1, 4, id(builder.after(last).genesis)]);
});

test('a peer that never sends its snapshot costs only time', async () => {
  const builder = newBuilder();
  const member = await startMember(builder, { skipPruned: true });
  await askAbout(member, [0, 1], 'silence');
  await member.runFor(20_000);
  await askAbout(member, [0, 1], snapshotAt(builder));
  await member.runFor(20_000);
  expect((await askAbout(member, [0, 1], snapshotAt(builder))).status().height).toBe(4);
});

test('a snapshot from behind its own log does not take a member back', async () => {
  const builder = newBuilder();
  const member = await startMember(builder, { skipPruned: true });
  await member.propose(builder.run(builder.genesis, 5));
  expect((await askAbout(member, [0, 1], snapshotAt(builder, 1))).status().height).toBe(2);
});
