import { expect, test } from 'vitest';
import { Clients, nameOf } from '../../../bench/lab/clients.js';
import { judgeLogs } from '../../../bench/lab/verdicts.js';
import { until } from '../../support/cluster.js';
import { type Build, loadRelease, present } from '../builds.js';
import { MixedCommittee } from './mixed-committee.js';

/** Large enough for some blocks to go to the store's plain files. */
const LOAD = { batch: 10, transactionBytes: 7000, pauseMs: 200 };

/** Resolves to the height of a new transaction from each running member: the last of them. */
async function commitFromEach(committee: MixedCommittee, load: Clients) {
  const heights = committee.running.map(async (member) => {
    const name = `step.${load.acknowledged.size}.${member}`;
    const signal = AbortSignal.timeout(90_000);
    const [receipt] = await committee.clients[member]!.log.submit([Buffer.from(name)], { signal }).catch(
      (cause) => {
        const codes = committee.running.map((other) => committee.codeOf(other));
        throw new Error(`Member ${member} could not commit, with ${codes.join(', ')} running`, { cause });
      },
    );
    load.acknowledged.set(name, receipt);
    return receipt!.height;
  });
  return Math.max(...(await Promise.all(heights)));
}

async function blocksOf(committee: MixedCommittee, member: number, fromHeight = 1) {
  const blocks = [];
  for await (const { transactions, ...block } of committee.clients[member]!.log.commits({ fromHeight })) {
    blocks.push({ ...block, names: transactions.map(nameOf) });
  }
  return blocks;
}

async function settledLogs(committee: MixedCommittee) {
  const statuses = () => Promise.all(committee.clients.map((client) => client.status()));
  await until('nothing is pending', async () =>
    (await statuses()).every(({ pendingBytes }) => pendingBytes === 0),
  );
  const top = Math.max(...(await statuses()).map(({ height }) => height));
  await Promise.all(committee.members.map((member) => committee.cluster.reach(member, top)));
  return Promise.all(committee.members.map((member) => blocksOf(committee, member)));
}

async function expectProof(committee: MixedCommittee, member: number, height: number, verifier: Build) {
  await committee.cluster.reach(member, height);
  const proof = await committee.clients[member]!.log.proof(height);
  const verdict = await verifier.succeed(
    ['verify', '--committee', committee.cluster.committeeFile, '-', '--json'],
    proof,
  );
  expect(JSON.parse(verdict)).toMatchObject({ valid: true, height });
}

/** Each member approves with its own command, and the two builds must arrive at one hash. */
async function changeEpoch(committee: MixedCommittee, release: Build) {
  const file = committee.writeNextEpoch();
  const hashes = new Set<string>();
  for (const member of [0, 2, 3]) {
    const build = committee.codeOf(member) === 'new' ? present : release;
    const approval = await build.succeed([
      'epoch',
      'approve',
      file,
      '--home',
      committee.cluster.home(member),
      '--json',
    ]);
    hashes.add(JSON.parse(approval).hash);
  }
  expect(hashes.size).toBe(1);
  for (const client of committee.clients)
    await until('epoch 1 begins', async () => (await client.status()).epoch === 1);
}

test.for([
  { shape: 'tree', leader: 'stable', flags: [] },
  {
    shape: 'striped',
    leader: 'rotating',
    flags: ['--term-blocks', 8, '--commit-rule', 'two-chain', '--reshuffle'],
  },
])(
  'a log upgrades one member at a time under load: $shape, $leader leader',
  async ({ shape, leader, flags }) => {
    const release = await loadRelease();
    const committee = await MixedCommittee.start(release, 'hotstuff', shape, flags);
    const load = new Clients(committee, LOAD);
    const firstHeight = await commitFromEach(committee, load);
    const quorums: string[] = [];

    for (const member of committee.members) {
      await committee.upgrade(member, async () => {
        await commitFromEach(committee, load);
        quorums.push(committee.running.map((other) => committee.codeOf(other)).join(' '));
      });
      const fromHeight = await commitFromEach(committee, load);
      if (member !== 1) continue;

      // Half are new, so every quorum is mixed.
      if (leader === 'rotating') {
        await until('all four have proposed', async () => {
          const blocks = await blocksOf(committee, 0, fromHeight);
          return new Set(blocks.map(({ proposer }) => proposer)).size === 4;
        });
      }
      await changeEpoch(committee, release);
      for (const height of [firstHeight, await commitFromEach(committee, load)]) {
        await expectProof(committee, 3, height, present);
        await expectProof(committee, 0, height, release);
      }
    }
    await load.stop();

    expect(quorums).toEqual(['old old old', 'new old old', 'new new old', 'new new new']);
    await expectProof(committee, 3, await commitFromEach(committee, load), release);
    expect(judgeLogs(await settledLogs(committee), load)).toEqual([]);
    for (const member of committee.members) {
      const answered = [...load.acknowledged.keys()].filter((name) => name.startsWith(`${member}.`));
      expect(answered.length).toBeGreaterThanOrEqual(3 * LOAD.batch);
    }
    expect(await committee.evidence()).toEqual([]);
  },
);
