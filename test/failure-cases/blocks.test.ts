import { expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { blockCodec, blockHeaderCodec } from '../../src/hotstuff/chain/messages.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { sha256 } from '../../src/runtime/index.js';
import { decodeEpoch } from '../../src/topology/index.js';
import { commitEach, expectLogs, startCluster, texts } from '../hotstuff/support.js';
import { direct, messageIn, partOf, range, watchVotes } from './support.js';

const INFINITY = Uint8Array.from({ length: 96 }, (_, at) => (at === 0 ? 0xc0 : 0));

function rewriteHeader(block, change) {
  const header = blockHeaderCodec.decode(block.header);
  return { ...block, header: blockHeaderCodec.encode({ ...header, ...change(header) }) };
}

test.each([
  ['is valid, with other signers', (sign) => sign([0, 2, 3]), true],
  ['has too few signers', (sign) => sign([0, 2]), false],
  [
    'names a member that did not sign',
    (sign) => ({ ...sign([0, 2]), signers: sign([0, 1, 2]).signers }),
    false,
  ],
  ['names a stranger', (sign) => ({ ...sign([0, 2]), signers: SignerSet.of(0, 2, 4).encode() }), false],
  ['is the point at infinity', () => ({ signature: INFINITY }), false],
])('unchecked result: a proposal whose certificate %s', async (_, forge, earnsVote) => {
  const cluster = await startCluster({ members: 4, shape: 'star' });
  const leader = cluster.leader();
  const hasVotedFor = watchVotes(cluster, (leader + 1) % 4);
  const overlay = cluster.overlay(leader);
  const disseminate = overlay.disseminate.bind(overlay);
  let forged;
  overlay.disseminate = (proposal) => {
    if (proposal.sequence !== 2) return disseminate(proposal);
    const block = rewriteHeader(blockCodec.decode(proposal.payload), ({ justify }) => {
      const sign = (members) => partOf(cluster.genesis.committee, justify.round, members, justify.digest);
      return { justify: { ...justify, ...forge(sign) } };
    });
    forged = { view: 0, height: 2, hash: sha256(block.header) };
    return disseminate({ ...proposal, payload: blockCodec.encode(block) });
  };
  cluster.submit(leader, 'one');
  await cluster.runFor(500);
  expect(hasVotedFor(forged)).toBe(earnsVote);
});

test('durability: whenever the power fails, the member starts again and signs no rival', async () => {
  const outcomes = new Set();
  for (let crashMs = 10; crashMs < 30; crashMs += 1) {
    const cluster = await startCluster({ members: 4, shape: 'star', twins: [0] });
    const hasVotedFor = watchVotes(cluster, 1);
    const rivals = [];
    cluster.on('proposal', ({ event }) => rivals.push({ view: 0, ...event }));
    cluster.machine(1).disk.syncMs = 4;
    cluster.network.partition([0, 1], [4]);
    cluster.submit(0, 'left');
    cluster.submit(4, 'right');
    await cluster.runFor(crashMs);
    cluster.network.partition([4, 1], [0]);
    await cluster.start([1]);
    await cluster.runFor(6000);
    outcomes.add(rivals.map(hasVotedFor).join());
  }
  // It fails before the vote is on disk, between that and the signature, or after both.
  expect(outcomes).toContain('false,true');
  expect(outcomes).toContain('true,false');
  expect(outcomes).not.toContain('true,true');
});

test.each([
  ['an unknown author', (block) => rewriteHeader(block, () => ({ proposer: 99 }))],
  ['an unknown epoch', (block) => rewriteHeader(block, () => ({ epoch: 99 }))],
  ['another body', (block) => ({ ...block, body: block.body.map((byte) => byte ^ 1) })],
  ['the wrong block', (_block, blocks) => blocks.at(-1)],
])('bad catch-up: a fetch that is answered with %s goes to another peer', async (_, spoil) => {
  const cluster = await startCluster({ members: 4 });
  const late = (cluster.leader() + 1) % 4;
  cluster.crash(late);
  await commitEach(cluster, cluster.leader(), texts('t', 3));
  let liar;
  for (const id of cluster.running()) {
    cluster.machine(id).hooks = {
      send(peer, lane, frame, pass) {
        const message = messageIn(frame);
        if (!message.blocks || (liar ??= id) !== id) return void pass(peer, lane, frame);
        const { blocks } = message.blocks;
        const answer = { ...message, blocks: { blocks: blocks.map((block) => spoil(block, blocks)) } };
        pass(peer, lane, frameCodec.encode(direct(answer)));
      },
    };
  }
  await cluster.start([late]);
  await expectLogs(cluster, texts('t', 3));
  expect(liar).toBeDefined();
});

test('split trees: members with different links and suspects derive the same trees', async () => {
  const cluster = await startCluster({
    members: 10,
    fanout: 3,
    settings: { termBlocks: 2, reshuffle: true },
    // Each plans for itself, as real members do.
    hotstuff: (_machine, { genesis }) => ({ genesis: decodeEpoch(genesis.config) }),
  });
  const trees = new Map();
  const suspicions = new Set();
  for (const id of range(10)) {
    const overlay = cluster.overlay(id);
    cluster.machine(id).delayMs = 7 * id;
    overlay.on('delivery', ({ round, plan }) => {
      const { epoch, suspects } = overlay.status();
      const tree = epoch.schedule.treeFor(plan);
      const key = `${round.view} ${round.sequence}`;
      trees.set(key, [
        ...(trees.get(key) ?? []),
        range(10)
          .map((member) => tree.parentOf(member))
          .join(),
      ]);
      suspicions.add(suspects.join());
    });
  }
  cluster.network.filter = (from, to) => from.id + to.id !== 11;
  await commitEach(cluster, 0, texts('t', 4));
  expect(suspicions.size).toBeGreaterThan(1);
  expect(new Set([...trees.values()].flat()).size).toBeGreaterThan(3);
  for (const derived of trees.values()) expect(new Set(derived).size).toBe(1);
});
