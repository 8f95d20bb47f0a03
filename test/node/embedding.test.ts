import { computeRewards, loadMember, tawa } from '../../src/index.js';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { createLibp2p } from 'libp2p';
import { expect, onTestFinished, test } from 'vitest';
import { sha256 } from '../../src/runtime/index.js';
import { initCluster, range, run, succeed, until } from '../support/cluster.js';
import { firstOf } from './support.js';

const round = { epoch: 0, view: 0, sequence: 1, phase: 0 };

async function embed(home: string, options = {}) {
  const member = await loadMember(home);
  const node = await createLibp2p({
    privateKey: member.privateKey,
    addresses: { listen: [member.listen] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { tawa: tawa(member, options) },
  });
  onTestFinished(async () => node.stop());
  return node;
}

test('hosts that keep their keys, embedded or beside a sidecar, certify their bare digest together', async () => {
  const cluster = await initCluster({ members: 4, withRelays: true, mode: 'overlay', signing: 'host' });
  onTestFinished(() => cluster.stop());
  await cluster.start(3);
  const nodes = await Promise.all(range(3).map((member) => embed(cluster.home(member))));
  const hosts = [...nodes.map((node) => node.services.tawa), cluster.client(3).overlay];
  await Promise.all(hosts.map((host) => host.enterView({ epoch: 0, view: 0, leader: 0 })));

  await hosts[0]!.disseminate({ ...round, payload: Buffer.from('block') });
  const { quorum } = hosts[0]!.aggregate(round);
  const bls = bls12_381.longSignatures;
  const point = bls.hash(sha256('block'), 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_');
  const signatures = range(4).map((member) => {
    const { blsSecret } = JSON.parse(readFileSync(join(cluster.home(member), 'host-key.json'), 'utf8'));
    return bls.sign(point, Buffer.from(blsSecret, 'hex')).toBytes();
  });
  await expect(hosts[1]!.vote(round, sha256('block'))).rejects.toMatchObject({ code: 'invalid' });
  await expect(hosts[1]!.vote(round, sha256('block'), { signature: signatures[2] })).rejects.toMatchObject({
    code: 'invalid',
  });
  for (const member of [1, 2, 3]) {
    const { payload } = await firstOf('delivery', hosts[member]!.subscribe());
    await hosts[member]!.vote(round, sha256(payload), { signature: signatures[member] });
  }

  const { signers, multiplicities, signature } = await quorum;
  const { members } = await nodes[0]!.services.tawa.epoch();
  const keys = signers.flatMap((member, at) => Array(multiplicities[at]).fill(members[member]!.blsKey));
  expect(signers).toEqual([1, 2, 3]);
  expect(bls.verify(signature, point, bls.aggregatePublicKeys(keys))).toBe(true);

  const rewards = computeRewards(await quorum, await nodes[0]!.services.tawa.tree(), 1_000_001n);
  expect(rewards.kind === 'paid' && rewards.amounts.reduce((sum, amount) => sum + amount)).toBe(1_000_001n);
});

test('the embedding signs no rival after a restart', async () => {
  const cluster = await initCluster({ members: 1, mode: 'overlay' });
  onTestFinished(() => cluster.stop());
  const before = await embed(cluster.home(0));
  await before.services.tawa.vote(round, sha256('block'));
  await before.stop();
  await expect(before.services.tawa.status()).rejects.toMatchObject({ code: 'unavailable' });
  const after = await embed(cluster.home(0));
  await expect(after.services.tawa.vote(round, sha256('rival'))).rejects.toThrow(
    'already signed another vote',
  );
});

test('a leader that throws its record away and signs a rival leaves evidence that holds offline', async () => {
  const cluster = await initCluster({ members: 2, mode: 'overlay' });
  onTestFinished(() => cluster.stop());
  await cluster.start(1);
  const events = () => cluster.client(1).overlay.subscribe();
  for (const text of ['block', 'rival']) {
    writeFileSync(join(cluster.home(0), 'node.yaml'), `committee: ../committee.yaml\nstore: ${text}\n`);
    const leader = await embed(cluster.home(0), { createStore: true });
    const body = Buffer.from('hello');
    await until(
      'the leader is connected',
      async () =>
        (await leader.services.tawa.send({ epoch: 0, body })).length === 0 && leader.getPeers().length,
    );
    await leader.services.tawa.disseminate({ ...round, payload: Buffer.from(text) });
    await (text === 'block'
      ? firstOf('delivery', events())
      : until('there is evidence', async () => (await cluster.client(1).evidence()).length));
    await leader.stop();
  }
  await cluster.kill(1, 'SIGTERM');
  await cluster.start(1);

  const json = await succeed(['evidence', '--home', cluster.home(1), '--json']);
  const verify = (text: string) => run(['verify', '--committee', cluster.committeeFile, '-'], text);
  expect(await verify(json)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('member 0 signed two headers'),
  });
  const framed = JSON.stringify({ ...JSON.parse(json)[0], culprits: [1] });
  expect(await verify(framed)).toMatchObject({ status: 1, stderr: expect.stringContaining('"culprits"') });
});
