/** Whole committees of real processes, under faults. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createCryptography } from '../../src/crypto/native.js';
import { readEpoch } from '../../src/node/api/epoch-files.js';
import { freePorts } from '../../src/node/home/ports.js';
import { checkProofDocument } from '../../src/node/log/proof-document.js';
import { readEpochFiles } from '../../src/node/offline/read-epoch-files.js';
import { TawaError } from '../../src/runtime/index.js';
import { type Cluster, range, run, startCluster, succeed, until } from '../support/cluster.js';

/** Every copy of a JSON value that differs from it in one place. */
function* alterations(value: unknown): Iterable<unknown> {
  if (typeof value === 'number') yield value + 1;
  else if (typeof value === 'string') {
    for (const at of new Set([0, value.length >> 1, value.length - 1])) {
      yield value.slice(0, at) + (value[at] === '0' ? '1' : '0') + value.slice(at + 1);
    }
    yield `${value}00`;
  } else if (Array.isArray(value)) {
    if (value.length > 0) yield* [value.slice(1), value.slice(0, -1), [...value, value.at(-1)]];
    for (const at of new Set([0, value.length - 1].filter((index) => index in value))) {
      for (const altered of alterations(value[at])) yield value.with(at, altered);
    }
  } else {
    yield { ...(value as object), extra: 1 };
    for (const [key, part] of Object.entries(value as object)) {
      for (const altered of alterations(part)) yield { ...(value as object), [key]: altered };
    }
  }
}

/** The tests build on each other: the same chain lives through all of them. */
describe('a committee of seven', () => {
  let cluster: Cluster;
  let check: (document: unknown) => Promise<unknown>;
  const submit = async (member: number, ...args: string[]) =>
    JSON.parse(await succeed(['submit', '--home', cluster.home(member), '--json', ...args], 'one more\n'));
  const proofAt = async (member: number, height: number) =>
    JSON.parse(await cluster.client(member).log.proof(height));

  beforeAll(async () => {
    cluster = await startCluster({ members: 7, init: ['--block', '32KB'] });
    const [cryptography, genesis] = [
      await createCryptography(undefined, { threads: 0 }),
      readEpoch(cluster.committeeFile),
    ];
    check = (document) => checkProofDocument(cryptography, genesis, document);
  });
  afterAll(() => cluster?.stop());

  test("10,000 lines given to a member that does not lead stand whole in every member's log", async () => {
    const text = range(10_000)
      .map((line) => `line ${line % 9000}\n`)
      .join('');
    const file = join(cluster.folder, 'lines.txt');
    writeFileSync(file, text);
    const { leader } = await cluster.client(0).status();
    const { transactions, lastHeight } = await submit((leader + 3) % 7, file);
    expect(transactions).toBe(10_000);
    for (const member of range(7)) {
      await cluster.reach(member, lastHeight);
      expect(await succeed(['log', '--home', cluster.home(member)])).toBe(text);
    }
  });

  test('commits resume after kill -9 of the leader, which catches up once restarted', async () => {
    const { leader } = await cluster.client(0).status();
    const other = (leader + 3) % 7;
    await cluster.kill(leader);
    const { lastHeight } = await submit(other);
    await cluster.start(leader);
    await cluster.reach(leader, lastHeight);
    const log = await cluster.log(leader);
    expect(log).toHaveLength(10_001);
    expect(log).toEqual(await cluster.log(other));
  });

  test('every committed height has a proof, which `tawa verify` accepts until it is changed', async () => {
    const { height } = await cluster.client(5).status();
    for (let at = 1; at <= height; at++)
      expect(await check(await proofAt(5, at))).toMatchObject({ height: at });
    const text = await succeed(['proof', '--home', cluster.home(5), '--height', height]);
    const verify = (proof: string) => run(['verify', '--committee', cluster.committeeFile, '-'], proof);
    expect(await verify(text)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`block ${height} `),
    });
    const proof = JSON.parse(text);
    proof.certificate.signers.pop();
    proof.certificate.multiplicities.pop();
    expect(await verify(JSON.stringify(proof))).toMatchObject({ status: 1, stdout: '' });
  });

  test('under load it grows to ten members and then drops one, losing no transaction', async () => {
    const ports = await freePorts(3);
    const genesis = readFileSync(cluster.committeeFile, 'utf8');
    let entries = '';
    for (const member of [7, 8, 9]) {
      entries += await succeed([
        'keygen',
        cluster.home(member),
        '--address',
        `127.0.0.1:${ports[member - 7]}`,
      ]);
      writeFileSync(join(cluster.home(member), 'committee.yaml'), genesis);
    }
    await Promise.all([7, 8, 9].map((member) => cluster.start(member)));
    expect(await cluster.client(9).status()).toMatchObject({ member: null, epoch: 0 });

    const before = await cluster.log(1);
    const acknowledged: string[] = [];
    let loading = true;
    onTestFinished(() => void (loading = false));
    const load = [1, 4].map(async (member) => {
      let height = 0;
      for (let call = 0; loading; call++, await sleep(200)) {
        const texts = range(20).map((index) => `load ${member} ${call} ${index}`);
        height = (await cluster.client(member).log.submit(texts.map((text) => Buffer.from(text)))).at(
          -1,
        )!.height;
        acknowledged.push(...texts);
      }
      return height;
    });

    const change = async (epoch: number, text: string, approvers: number[], members: number[]) => {
      const file = join(cluster.folder, `epoch-${epoch}.yaml`);
      writeFileSync(file, text.replace(/^epoch: 0/m, `epoch: ${epoch}`));
      await succeed(['epoch', 'approve', file, '--home', cluster.home(approvers[0]!)]);
      for (const member of approvers.slice(1))
        await cluster.client(member).log.approveEpoch(await readEpochFiles(file));
      for (const [index, member] of members.entries()) {
        await until(`member ${member} votes in epoch ${epoch}`, async () => {
          const status = await cluster.client(member).status();
          return status.epoch === epoch && status.state === 'voting' && status.member === index;
        });
      }
      const count = acknowledged.length;
      await until('the load goes on', () => acknowledged.length > count + 40);
    };
    await change(1, genesis + entries, range(5), range(10));
    const remaining = range(10).slice(1);
    // A quorum of seven that needs the three who have just joined.
    await change(
      2,
      (genesis + entries).replace(/^ *- name: member-0\n( {3,}.*\n)+/m, ''),
      range(10).slice(3),
      remaining,
    );
    await cluster.kill(0);

    loading = false;
    const height = Math.max(...(await Promise.all(load)));
    await Promise.all(remaining.map((member) => cluster.reach(member, height)));
    const log = await cluster.log(9);
    expect(log.toSorted()).toEqual([...before, ...acknowledged].sort());
    for (const member of remaining) expect(await cluster.log(member)).toEqual(log);
  });

  test('a proof is followed across epochs from the first committee, and fails once any field is changed', async () => {
    const [receipt] = await cluster.client(8).log.submit([Buffer.from('proven')]);
    const proof = await proofAt(8, receipt!.height);
    expect(await check(proof)).toMatchObject({
      epoch: 2,
      transactions: [Buffer.from('proven').toString('hex')],
    });
    const altered = [...alterations(proof)];
    expect(altered.length).toBeGreaterThan(100);
    for (const document of altered) await expect(check(document)).rejects.toBeInstanceOf(TawaError);
  });
});

test('of 13 members, all others keep committing while a relay is stopped, and after one is killed', async () => {
  const cluster = await startCluster({ members: 13 });
  onTestFinished(() => cluster.stop());
  const commitWithout = async (absent?: number) => {
    const others = range(13).filter((member) => member !== absent);
    for (const member of others.slice(-3)) {
      const [receipt] = await cluster.client(member).log.submit([Buffer.from(`without ${absent}`)]);
      await Promise.all(others.map((other) => cluster.reach(other, receipt!.height)));
    }
  };
  const relay = async () => {
    const { parents, leader } = await cluster.client(12).tree();
    return parents.findIndex((parent, member) => parent === leader && parents.includes(member));
  };
  await commitWithout();

  const stopped = await relay();
  cluster.nodes.get(stopped)!.child.kill('SIGSTOP');
  await commitWithout(stopped).finally(() => cluster.nodes.get(stopped)!.child.kill('SIGCONT'));
  await commitWithout();

  const killed = await relay();
  await cluster.kill(killed);
  await commitWithout(killed);
  const logs = await Promise.all(
    range(13)
      .filter((member) => member !== killed)
      .map((member) => cluster.log(member)),
  );
  expect(logs).toEqual(Array(12).fill(logs[0]));
  expect(logs[0]).toHaveLength(12);
});
