/** What the commands print about a running committee, and what its members serve over HTTP. */
import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type Cluster, range, until } from '../../../support/cluster.js';
import type { Build } from '../../builds.js';
import { describeFields } from './fields.js';
import { describeHttp } from './http.js';
import type { Surface } from './surface.js';

const MEMBERS = range(4);

async function open(build: Build, mode: 'hotstuff' | 'overlay') {
  const cluster = await build.startCluster({ members: MEMBERS.length, mode });
  onTestFinished(() => cluster.stop());
  const nextEpoch = join(cluster.folder, 'next.yaml');
  writeFileSync(nextEpoch, readFileSync(cluster.committeeFile, 'utf8').replace(/^epoch: 0/m, 'epoch: 1'));
  return {
    cluster,
    nextEpoch,
    ask: async (member: number, args: unknown[], input?: string) =>
      JSON.parse(await build.succeed([...args, '--home', cluster.home(member)], input)),
    verify: (document: unknown) =>
      build.run(['verify', '--committee', cluster.committeeFile, '-', '--json'], JSON.stringify(document)),
  };
}

export async function describeLog(build: Build): Promise<Surface> {
  const { cluster, nextEpoch, ask, verify } = await open(build, 'hotstuff');
  await cluster.client(0).log.submit([Buffer.from('first')]);
  const { leader, statusPage } = await cluster
    .client(0)
    .status()
    .then(({ leader }) => cluster.client(leader).status());
  const http = await describeHttp(statusPage, 'hotstuff');
  const statuses = [
    await ask(leader, ['status', '--json']),
    await ask((leader + 1) % 4, ['status', '--json']),
  ];
  const roundTrips = await ask(0, ['topology', 'measure', '--json']);

  // Only a proof from a later epoch has every field.
  const approvals = await Promise.all(
    MEMBERS.map((member) => ask(member, ['epoch', 'approve', nextEpoch, '--json'])),
  );
  await until('the next epoch begins', async () => (await cluster.client(0).status()).epoch === 1);
  const submitted = await ask(0, ['submit', '--json'], 'second\n');
  const proof = await ask(0, ['proof', '--height', submitted.lastHeight]);
  const [valid, forged] = [await verify(proof), await verify({ ...proof, height: proof.height + 1 })];
  const logLine = cluster.nodes
    .get(0)!
    .output.stderr.split('\n')
    .find((line) => line.includes('"started"'));
  await cluster.stop();

  return {
    ...http,
    ...describeFields('tawa node, on starting', [JSON.parse(logLine!)], /\.(level|msg)$/),
    ...describeFields('tawa status --json', statuses, /\.(mode|maxTransactionBytes)$/),
    ...describeFields('tawa topology measure --json', [roundTrips]),
    ...describeFields('tawa epoch approve --json', approvals),
    ...describeFields('tawa submit --json', [submitted]),
    ...describeFields('tawa proof', [proof], /\.format$/),
    ...describeFields('tawa verify --json, of a proof', [JSON.parse(valid.stdout)], /\.valid$/),
    ...describeFields('tawa verify --json, of a forgery', [JSON.parse(forged.stdout)], /\.valid$/),
    'tawa verify, of a forgery': [`exits ${forged.status}`],
  };
}

export async function describeSidecar(build: Build): Promise<Surface> {
  const { cluster, nextEpoch, ask, verify } = await open(build, 'overlay');
  await equivocate(cluster);
  const evidence = await ask(1, ['evidence', '--json']);
  const verdict = JSON.parse((await verify(evidence)).stdout);
  const round = { epoch: 0, view: 0, sequence: 2, phase: 0 };
  const { closing } = cluster.client(0).overlay.aggregate(round);
  await Promise.all(MEMBERS.map((member) => cluster.client(member).overlay.vote(round, Buffer.alloc(32))));
  await closing;
  const http = await describeHttp((await cluster.client(0).status()).statusPage, 'overlay');
  const installed = await ask(0, ['epoch', 'install', nextEpoch, '--json']);
  await cluster.stop();

  return {
    ...http,
    ...describeFields('tawa evidence --json', [evidence], /\.(format|kind)$/),
    ...describeFields('tawa verify --json, of evidence', [verdict], /\.valid$/),
    ...describeFields('tawa epoch install --json', [installed]),
  };
}

/** Member 0 sends two payloads for one round, with its store put back in between, and member 1 sees both. */
async function equivocate(cluster: Cluster) {
  const store = join(cluster.home(0), 'store');
  const send = async (text: string) => {
    await cluster.start(0);
    const { overlay } = cluster.client(0);
    await until(
      'member 0 reaches all',
      async () => (await overlay.send({ epoch: 0, body: Buffer.from('hello') })).length === 0,
    );
    await Promise.all(
      MEMBERS.map((member) =>
        cluster.client(member).overlay.enterView({ epoch: 0, view: 0, leader: 0, star: true }),
      ),
    );
    await overlay.disseminate({ epoch: 0, view: 0, sequence: 1, payload: Buffer.from(text) });
  };
  await cluster.kill(0, 'SIGTERM');
  cpSync(store, `${store}.copy`, { recursive: true });
  await send('one');
  for await (const { kind } of cluster.client(1).overlay.subscribe()) if (kind === 'delivery') break;
  await cluster.kill(0, 'SIGTERM');
  rmSync(store, { recursive: true });
  renameSync(`${store}.copy`, store);
  await send('other');
  await until('member 1 holds evidence', async () => (await cluster.client(1).evidence()).length > 0);
}
