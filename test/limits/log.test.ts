/** The limits of HotStuff. */
import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { Mempool } from '../../src/hotstuff/transactions/mempool.js';
import { Budget, footprintOf, toHex } from '../../src/runtime/index.js';
import { range } from '../failure-cases/support.js';
import { commit, startCluster } from '../hotstuff/support.js';
import { id, newBuilder } from '../safety/support/builder.js';
import { intakeOf, openParts, startMember, statusOf } from '../safety/support/member.js';
import { MIB } from './support.js';

const withCode = (code) => expect.objectContaining({ code });

test('the limits that test/safety tries by name have the stated values', () => {
  expect(LOG_LIMITS).toMatchObject({
    depth: 64,
    closingsPerBlock: 16,
    uncommittedBlocks: 512,
    configBytes: MIB,
  });
});

test('a transaction may fill a block, and a block 1 MiB', async () => {
  const cluster = await startCluster({ members: 1, settings: { blockBytes: MIB } });
  expect(() => cluster.submit(0, Buffer.alloc(MIB + 1))).toThrow(withCode('invalid'));
  expect(await commit(cluster, 0, [Buffer.alloc(MIB)])).toHaveLength(1);
  const { chain } = cluster;
  const decode = (blockBytes) => () => chain.decodeEpoch(chain.epoch(1, [0], { blockBytes }).config);
  expect(decode(MIB)).not.toThrow();
  expect(decode(MIB + 1)).toThrow(/blockBytes/);
});

test('16 MiB wait to commit, counting 32 bytes more for each transaction', async () => {
  const cluster = await startCluster({ members: 1, settings: { blockBytes: MIB } });
  cluster.submit(0, ...Array(15).fill(Buffer.alloc(MIB - 32)));
  expect(() => cluster.submit(0, Buffer.alloc(MIB - 31))).toThrow(withCode('exhausted'));
  expect(() => cluster.submit(0, Buffer.alloc(MIB - 32))).not.toThrow();
});

test('16,384 calls wait to commit, and the next is refused', async () => {
  const cluster = await startCluster({ members: 1 });
  for (let count = 0; count < 16_384; count++) cluster.submit(0, 't');
  expect(() => cluster.submit(0, 't')).toThrow(withCode('exhausted'));
});

test('the last 4,096 keys are remembered', async () => {
  const cluster = await startCluster({ members: 1, settings: { blockBytes: 10_000 } });
  const submit = (key, text) => cluster.hotstuff(0).submit([Buffer.from(text)], `key ${key}`).committed;
  await cluster.settle(Promise.all(range(4096).map((key) => submit(key, 'first'))));
  expect(() => submit(0, 'other')).toThrow(/already used/);
  await cluster.settle(submit(4096, 'first'));
  expect(() => submit(1, 'other')).toThrow(/already used/);
  expect(await cluster.settle(submit(0, 'other'))).toHaveLength(1);
});

/** A leader's pool, in which each origin has room for `room` batches. */
async function newPool(room) {
  const builder = newBuilder();
  const { tree } = await openParts(builder);
  const transactions = Uint8Array.of(1, 0);
  const holderBytes = room * footprintOf(transactions);
  const budget = new Budget({ holderBytes, totalBytes: 4 * holderBytes });
  const pool = new Mempool('self', budget, tree);
  return {
    offer(sequence) {
      const batch = builder.batch(1, sequence, transactions);
      const isWanted = pool.wants(batch);
      if (isWanted) pool.add({ batch, cost: 1 });
      return isWanted;
    },
    useUpBudget: () => budget.hold(toHex(builder.chain.roster[1].nodeKey), holderBytes, () => {}),
    take: () => pool.take(tree.root.sequences, 1000).map(({ sequence }) => sequence),
  };
}

test("a leader keeps an origin's next 512 batches, and proposes 128 at a time", async () => {
  const { offer, take } = await newPool(1000);
  expect(range(513).filter((sequence) => !offer(sequence))).toEqual([512]);
  expect(take()).toEqual(range(128));
});

test("batches count against their origin's budget, except its next", async () => {
  const { offer, useUpBudget, take } = await newPool(2);
  expect(range(4).map(offer)).toEqual([true, true, true, false]);
  useUpBudget();
  expect(take()).toEqual([0]);
});

test('a block of 128 batches gets a vote, and one of 129 none', async () => {
  const builder = newBuilder({ blockBytes: 1000 });
  for (const count of [128, 129]) {
    const member = await startMember(builder);
    const batches = range(count).map((sequence) => builder.batch(0, sequence, 't'));
    const block = builder.block(builder.genesis, { batches });
    await member.propose(block);
    expect(member.votes).toEqual(count === 128 ? [id(block)] : []);
  }
});

test.each([
  ['256 blocks', 256, (block) => block],
  ['48 MiB', 48, (block) => ({ ...block, bodyBytes: new Uint8Array(MIB - block.headerBytes.length) })],
])('%s wait for their parents, and then the heaviest proposer loses its oldest', async (_, most, sized) => {
  const builder = newBuilder();
  const intake = intakeOf(await openParts(builder));
  const [unseen, ...chain] = builder.run(builder.genesis, most + 1);
  const ofOther = builder.block(unseen, { view: 1 });
  const missingBelow = (block) => intake.missingBelow(block).height;
  for (const block of [ofOther, ...chain.slice(0, -1)]) intake.add(sized(block), true);
  expect([ofOther, chain.at(-2)].map(missingBelow)).toEqual([1, 1]);
  intake.add(chain.at(-1), true);
  expect([ofOther, chain.at(-1)].map(missingBelow)).toEqual([1, 2]);
});

/** `proves` tells a member of a higher certificate, and returns whether it took that in. */
async function listening() {
  const builder = newBuilder();
  const member = await startMember(builder);
  let block = builder.genesis;
  async function proves(from, signers = undefined) {
    block = builder.block(block);
    await member.tell(from, { status: statusOf({ certified: builder.certificate(block, signers) }) });
    return member.status().certified.height === block.height;
  }
  return { member, proves };
}

test('the log ignores a peer for 30 seconds after a bad certificate, and no other', async () => {
  const { member, proves } = await listening();
  await proves(0, [0, 1]);
  await member.runFor(29_999);
  expect([await proves(0), await proves(1)]).toEqual([false, true]);
  await member.runFor(1);
  expect(await proves(0)).toBe(true);
});

test('a peer gets 1,000 messages read a second', async () => {
  const { member, proves } = await listening();
  for (const second of [1, 2]) {
    for (let count = 0; count < 999; count++) await member.tell(0, {});
    expect([await proves(0), await proves(0), await proves(1)], `second ${second}`).toEqual([
      true,
      false,
      true,
    ]);
    await member.runFor(1000);
  }
});

test('a peer gets 20 certificates checked a second', async () => {
  const { member, proves } = await listening();
  for (const second of [1, 2]) {
    const outcomes = [];
    for (const from of [...Array(21).fill(0), 1]) outcomes.push(await proves(from));
    expect(outcomes, `second ${second}`).toEqual([...Array(20).fill(true), false, true]);
    await member.runFor(1000);
  }
});

test('four requests for blocks wait, and a fifth or a stale one gets only a status', async () => {
  const member = await startMember(newBuilder());
  const waiting = [];
  member.overlay.reply = (_peer, reply) => waiting.push(reply);
  const turnedAway = () => member.take('answers').map(({ answers, log }) => [answers, log]);
  for (const request of [11, 12, 13, 14, 15]) await member.tell(0, { request, getLog: 1 });
  expect([waiting.length, turnedAway()]).toEqual([4, [[15, undefined]]]);
  waiting[0].refused();
  await member.tell(0, { request: 16, getLog: 1 });
  expect([waiting.length, turnedAway()]).toEqual([5, [[11, undefined]]]);
});
