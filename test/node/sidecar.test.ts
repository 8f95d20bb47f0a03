/** Four sidecars as real processes, driven through the typed client. The tests build on each other's views. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { credentials, makeGenericClientConstructor } from '@grpc/grpc-js';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { service as healthService } from 'grpc-health-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import type { Round } from '../../src/node/api/types.js';
import { Channel } from '../../src/node/grpc/channel.js';
import { readEpochFiles } from '../../src/node/offline/read-epoch-files.js';
import { sha256, uint64s } from '../../src/runtime/index.js';
import { type Cluster, range, run, startCluster, succeed, until } from '../support/cluster.js';
import { firstOf, take } from './support.js';

let cluster: Cluster;
const all = range(4);
const overlay = (member: number) => cluster.client(member).overlay;
const round = (view: number, sequence: number, phase = 0, epoch = 0) => ({ epoch, view, sequence, phase });
const enter = (view: number, leader: number, epoch = 0) =>
  Promise.all(all.map((member) => overlay(member).enterView({ epoch, view, leader })));
const vote = (members: number[], at: Round, text: string) =>
  Promise.all(members.map((member) => overlay(member).vote(at, sha256(text))));

beforeAll(async () => {
  cluster = await startCluster({ members: 4, withRelays: true, mode: 'overlay' });
});
afterAll(() => cluster?.stop());

test("a payload from the host's own choice of leader reaches all, and their votes certify it", async () => {
  const [tree] = await enter(1, 2);
  expect(tree).toMatchObject({ view: 1, leader: 2 });
  const payload = Buffer.alloc(100_000, 'payload');
  await overlay(2).disseminate({ epoch: 0, view: 1, sequence: 1, payload });
  const { quorum, closing } = overlay(2).aggregate(round(1, 1));
  for (const delivery of await Promise.all(
    all.map((member) => firstOf('delivery', overlay(member).subscribe())),
  )) {
    expect(delivery).toMatchObject({ round: round(1, 1), origin: 2, collector: 2 });
    expect(payload.equals(delivery.payload)).toBe(true);
  }
  await vote(all, round(1, 1), 'block');
  const certificate = await closing;
  expect(certificate.signers).toEqual(expect.arrayContaining([...(await quorum).signers]));
  expect(await overlay(0).verify(certificate)).toBe(true);
  expect(await overlay(0).verify({ ...certificate, round: round(1, 2) })).toBe(false);
  expect(await overlay(0).verify({ ...certificate, signers: [0, 0, 1, 2] })).toBe(false);

  // By the recipe of the proto file, with a library that the node does not verify with.
  const { chainId, members } = await cluster.client(0).epoch();
  const bls = bls12_381.longSignatures;
  const keys = certificate.signers.flatMap((member, at) =>
    Array(certificate.multiplicities[at]).fill(members[member]!.blsKey),
  );
  const message = sha256('tawa/1/vote\0', chainId, uint64s(0, 1, 1, 0), certificate.digest);
  const point = bls.hash(message, 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_');
  expect(bls.verify(certificate.signature, point, bls.aggregatePublicKeys(keys))).toBe(true);
});

test('a round needs no payload, and votes for different digests are kept apart', async () => {
  const { closing } = overlay(2).aggregate(round(1, 2, 3));
  await Promise.all([vote([0, 1, 2], round(1, 2, 3), 'nil'), vote([3], round(1, 2, 3), 'other')]);
  expect(await closing).toMatchObject({ digest: sha256('nil'), signers: [0, 1, 2] });
});

test('direct messages name their sender, and may go to oneself', async () => {
  const inboxes = [1, 3].map((member) => firstOf('message', overlay(member).subscribe()));
  await until(
    'nothing is dropped',
    async () => (await overlay(1).send({ epoch: 0, members: [1, 3], body: Buffer.from('hi') })).length === 0,
  );
  for (const message of await Promise.all(inboxes))
    expect(message).toMatchObject({ sender: 1, body: Buffer.from('hi') });
});

test('wrong calls get the standard codes, and leave their round free', async () => {
  const proposal = { epoch: 0, view: 1, sequence: 3, payload: Buffer.from('x') };
  const codes = await Promise.all(
    [
      overlay(0).vote(round(1, 3), Buffer.alloc(31)),
      overlay(0).vote(round(1, 3), sha256('a'), { signature: Buffer.alloc(96) }),
      overlay(0).vote(round(1, 3, 16), sha256('a')),
      overlay(0).vote(round(1, 0.5), sha256('a')),
      overlay(0).send({ epoch: 0, members: [4], body: Buffer.from('x') }),
      overlay(0).enterView({ epoch: 0, view: 2, leader: 4 }),
      overlay(2).disseminate({ ...proposal, payload: Buffer.alloc(5 << 20) }),
      overlay(2).disseminate({ ...proposal, payload: Buffer.alloc(9 << 20) }),
      firstOf('gap', overlay(0).subscribe({ cursor: 'nonsense' })),
      overlay(0).disseminate(proposal),
      overlay(0).vote(round(2, 1), sha256('a')),
      overlay(0).vote(round(1, 1, 0, 5), sha256('a')),
      overlay(0).aggregate(round(1, 3)).quorum,
      cluster.client(0).log.submit([Buffer.from('x')]),
      cluster.client(0).epoch(3),
    ].map((call) => call.catch((error) => error.code)),
  );
  expect(codes).toEqual([...Array(9).fill('invalid'), ...Array(5).fill('precondition'), 'not-found']);
  await overlay(0).vote(round(1, 3), sha256('b'));
  await overlay(2).disseminate(proposal);
  await overlay(2).disseminate(proposal);
});

test('a call that cannot finish ends at its deadline', async () => {
  const { quorum } = overlay(2).aggregate(round(1, 4), { signal: AbortSignal.timeout(100) });
  await expect(quorum).rejects.toMatchObject({ name: 'TimeoutError' });
});

test('separate gRPC calls do what the multiplexed ones do', async () => {
  const channel = new Channel(`unix:${cluster.home(2)}/api.sock`, credentials.createInsecure(), String);
  onTestFinished(() => channel.close());
  const at = round(1, 5);
  await channel.call('Overlay.Disseminate', { ...at, payload: Buffer.from('plain') });
  const answers = take(3, channel.stream('Overlay.Aggregate', { round: at }));
  await channel.call('Overlay.Vote', { round: at, digest: sha256('plain') });
  await vote([0, 1, 3], at, 'plain');
  const certificate = { digest: sha256('plain') };
  expect(await answers).toMatchObject([
    { certificate, closing: false },
    { certificate, closing: true },
  ]);
  expect(await channel.call('Overlay.Send', { members: [2], body: Buffer.from('x') })).toEqual({
    dropped: [],
  });
  await expect(channel.call('Overlay.Vote', {})).rejects.toThrow('the round is missing');
});

test('a flood of waiting calls is refused, and those that are given up make room again', async () => {
  const leaving = range(4100).map(() => new AbortController());
  const calls = leaving.map(({ signal }) => overlay(2).aggregate(round(1, 6), { signal }).quorum);
  await expect(calls.at(-1)).rejects.toMatchObject({ code: 'exhausted' });
  for (const controller of leaving) controller.abort();
  await until('there is room', () =>
    cluster
      .client(2)
      .status()
      .catch(() => false),
  );
});

test('the standard health service names what is served', async () => {
  const Health = makeGenericClientConstructor(healthService, 'Health');
  const health = new Health(`unix:${cluster.home(0)}/api.sock`, credentials.createInsecure());
  const check = (service: string) =>
    new Promise((done) => health.check!({ service }, (error, answer) => done(error?.code ?? answer.status)));
  expect(await Promise.all(['', 'tawa.v1.Overlay', 'tawa.v1.Log'].map(check))).toEqual([
    'SERVING',
    'SERVING',
    5,
  ]);
  health.close();
});

test('one member collects the round trips between the others', async () => {
  const { roundTrips } = await cluster.client(3).measureRoundTrips();
  expect(roundTrips.map(({ from, to }) => `${from}${to}`)).toEqual(['01', '02', '10', '12', '20', '21']);
  for (const { milliseconds } of roundTrips) expect(milliseconds).toBeGreaterThan(0);
});

test('after kill -9 a sidecar keeps its view, signs no rival, and tells its host of the gap', async () => {
  const { cursor } = await firstOf('delivery', overlay(2).subscribe());
  await cluster.kill(2);
  await cluster.start(2);
  expect(await cluster.client(2).status()).toMatchObject({
    mode: 'overlay',
    view: 1,
    leader: 2,
    parent: null,
  });
  await expect(vote([2], round(1, 1), 'rival')).rejects.toThrow('already signed another vote');
  await vote([2], round(1, 1), 'block');
  const proposal = { epoch: 0, view: 1, sequence: 3, payload: Buffer.from('x') };
  await expect(overlay(2).disseminate({ ...proposal, payload: Buffer.from('y') })).rejects.toThrow(
    'another payload',
  );
  await overlay(2).disseminate(proposal);
  expect(await firstOf('gap', overlay(2).subscribe({ cursor }))).toMatchObject({ reason: 'restart' });
});

test('SIGTERM ends the streams as unavailable, and a sidecar that lost its store sits out the view', async () => {
  const stream = firstOf('gap', overlay(1).subscribe()).catch((error) => error.code);
  expect(await cluster.kill(1, 'SIGTERM')).toMatchObject({ status: 0 });
  expect(await stream).toBe('unavailable');

  rmSync(join(cluster.home(1), 'store'), { recursive: true });
  expect(await run(['node', '--home', cluster.home(1), '--mode', 'overlay'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--lost-store'),
  });
  await cluster.start(1, '--lost-store');
  expect((await cluster.client(1).status()).state).toBe('recovering');
  await expect(vote([1], round(0, 1), 'rival')).rejects.toThrow('lost its store');
  await enter(1, 2);
  await expect(vote([1], round(1, 1), 'rival')).rejects.toThrow('lost with its store');
  expect((await cluster.client(1).status()).state).toBe('recovering');
  await enter(2, 1);
  expect((await cluster.client(1).status()).state).toBe('voting');
  const { quorum } = overlay(1).aggregate(round(2, 1));
  await vote([0, 1, 3], round(2, 1), 'again');
  expect((await quorum).signers).toEqual([0, 1, 3]);
});

test("the next epoch is installed while the old one's rounds finish, and outlasts a restart", async () => {
  const file = join(cluster.folder, 'next.yaml');
  writeFileSync(join(cluster.folder, 'star.yaml'), 'shape: star\nzones: { local: { members: 4 } }\n');
  writeFileSync(
    file,
    `${readFileSync(cluster.committeeFile, 'utf8').replace(/^epoch: 0/m, 'epoch: 1')}\ntopology: star.yaml\n`,
  );
  const files = await readEpochFiles(file);
  await expect(overlay(0).installEpoch({ ...files, files: [] })).rejects.toThrow(
    '"star.yaml", which is not among',
  );

  const old = overlay(1).aggregate(round(2, 2));
  await vote([0], round(2, 2), 'old');
  expect(await succeed(['epoch', 'install', file, '--home', cluster.home(0)])).toContain('Installed epoch 1');
  await Promise.all(all.map((member) => overlay(member).installEpoch(files)));
  await vote([1, 2, 3], round(2, 2), 'old');
  expect(await overlay(3).verify(await old.quorum)).toBe(true);

  await enter(4, 3, 1);
  await cluster.kill(0);
  await cluster.start(0);
  expect(await cluster.client(0).tree()).toEqual({ epoch: 1, view: 4, leader: 3, parents: [3, 3, 3, null] });
  const next = overlay(3).aggregate(round(4, 1, 0, 1));
  await vote(all, round(4, 1, 0, 1), 'new');
  expect(await overlay(0).verify(await next.quorum)).toBe(true);
});
