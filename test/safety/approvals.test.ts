/** A leader puts a change of epoch into its block unchecked, so it must hold none that a quorum has not signed. */
import { expect, test } from 'vitest';
import { LOG_LIMITS } from '../../src/hotstuff/chain/limits.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { newBuilder, OUTSIDER, QUORUM } from './support/builder.js';
import { SELF, startMember } from './support/member.js';

async function start(options = {}) {
  const builder = newBuilder();
  const member = await startMember(builder, options);
  const next = builder.nextEpoch();
  const approve = async (members, { config } = next, fields = {}) => {
    for (const from of members) {
      const { signature } = builder.change({ config }, [from]);
      await member.tell(from, { approval: { digest: sha256(config), config, signature, ...fields } });
    }
  };
  /** The change that the member holds, and so passes on to its leader. */
  const held = async () => {
    await member.runFor(10_000);
    const change = member.take('change').at(-1)?.change;
    return change && [sha256(change.config), change.signature];
  };
  const changeBy = (members, { config } = next) => [
    sha256(config),
    builder.change({ config }, members).signature,
  ];
  return { builder, member, next, approve, held, changeBy };
}

test('approvals make a change once a quorum has signed one configuration', async () => {
  const { builder, approve, held, changeBy } = await start();
  await approve([0, 1, 1]);
  await approve([2], builder.nextEpoch({ termBlocks: 5 }));
  expect(await held()).toBeUndefined();
  await approve([2]);
  expect(await held()).toEqual(changeBy(QUORUM));
});

test("an approval with another's signature does not count, and does not spoil the rest", async () => {
  const { builder, next, approve, held, changeBy } = await start();
  await approve([0, 1]);
  await approve([2], next, { signature: builder.change(next, [1]).signature });
  expect(await held()).toBeUndefined();
  await approve([3]);
  expect(await held()).toEqual(changeBy([0, 1, 3]));
});

test('the configuration is the one whose hash was signed, from whoever supplied it', async () => {
  const { builder, member, next, approve, held, changeBy } = await start();
  const other = { config: builder.nextEpoch({ termBlocks: 5 }).config };
  await approve(QUORUM, next, other);
  expect([await held(), member.banned()]).toEqual([undefined, []]);

  const fresh = await start();
  await fresh.approve([0, 1]);
  await fresh.approve([2], next, other);
  expect(await fresh.held()).toEqual(changeBy(QUORUM));
});

test('a configuration past the limit makes no change', async () => {
  for (const excess of [0, 1]) {
    const { approve, held } = await start();
    await approve(QUORUM, { config: Buffer.alloc(LOG_LIMITS.configBytes + excess) });
    expect((await held()) !== undefined).toBe(excess === 0);
  }
});

test("a change from a peer is taken only with a quorum's signature on its configuration", async () => {
  const { builder, member, next, held, changeBy } = await start();
  const change = builder.change(next);
  await member.tell(0, { change: builder.change(next, [0, 1]) });
  await member.tell(1, { change: { ...change, config: builder.nextEpoch({ termBlocks: 5 }).config } });
  expect([await held(), member.banned()]).toEqual([undefined, [0, 1]]);
  await member.tell(2, { change });
  expect(await held()).toEqual(changeBy(QUORUM));
});

test('a member approves only a possible next epoch, and repeats that until the epoch ends', async () => {
  const { builder, member, next } = await start();
  const signed = (by) => by.take('approval').at(0)?.approval.signature;
  await expect(member.hotstuff.approve(builder.nextEpoch({ blockBytes: 99 }))).rejects.toThrow('smaller');
  expect([signed(member), signed(await member.restart())]).toEqual([undefined, undefined]);
  await member.hotstuff.approve(next);
  const { signature } = builder.change(next, [SELF]);
  const restarted = await member.restart();
  await restarted.runFor();
  expect([signed(member), signed(restarted)]).toEqual([signature, signature]);
  await member.propose(builder.run(builder.genesis, [{ change: builder.change() }, {}, {}, {}]));
  expect([member.status().epoch, signed(member)]).toEqual([1, undefined]);
});

test('a member that has approved needs nobody to supply the configuration', async () => {
  const { member, next, approve, held, changeBy } = await start();
  await member.hotstuff.approve(next);
  await approve(QUORUM, next, { config: NO_BYTES });
  expect(await held()).toEqual(changeBy(QUORUM));
});

test('a node outside the committee approves nothing', async () => {
  const { member, next } = await start({ self: OUTSIDER });
  await expect(member.hotstuff.approve(next)).rejects.toMatchObject({ code: 'precondition' });
});
