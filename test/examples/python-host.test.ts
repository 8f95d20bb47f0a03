import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { range, startCluster, until } from '../support/cluster.js';
import { guideVerifier } from './guide-verifier.js';
import { HAS_GRPCIO, NEEDS_GRPCIO, PYTHON, start } from './support.js';

/** By the code in docs/hosts.md, with none of Tawa's. Protobuf's JSON leaves out zeros. */
async function verifyIndependently(committeeFile, value, certificate) {
  const numbers = ['epoch', 'view', 'sequence', 'phase'].map((name) => [
    name,
    Number(certificate.round[name] ?? 0),
  ]);
  return (await guideVerifier(committeeFile))({
    ...certificate,
    round: Object.fromEntries(numbers),
    digest: createHash('sha256').update(value).digest(),
    signature: Buffer.from(certificate.signature, 'base64'),
  });
}

function startHost(cluster, member) {
  const home = cluster.home(member);
  const host = start(PYTHON, ['examples/python-host/host.py', join(home, 'api.sock'), join(home, 'host.db')]);
  return { ...host, decisions: () => host.lines().map((line) => JSON.parse(line)) };
}

/** Waits for as long as values keep coming. */
async function decide(hosts, count) {
  const decidedAt = (host) => {
    if (host.child.exitCode !== null) throw new Error(host.output.stderr);
    return JSON.parse(host.lines().at(-1) ?? '{"height": -1}').height + 1;
  };
  const decided = () => Math.min(...hosts.map(decidedAt));
  for (let sofar = decided(); sofar < count; sofar = decided()) {
    await until(`value ${sofar} is decided`, () => decided() > sofar);
  }
}

describe.skipIf(!HAS_GRPCIO)(`the Python host (${NEEDS_GRPCIO})`, { timeout: 280_000 }, () => {
  test('seven decide 100 values across the death of a relay and of the leader', async () => {
    const cluster = await startCluster({ members: 7, mode: 'overlay' });
    onTestFinished(() => cluster.stop());
    const hosts = range(7).map((member) => startHost(cluster, member));
    const alive = new Set(range(7));
    const living = () => [...alive].map((member) => hosts[member]);
    const currentTree = () => cluster.client([...alive][0]).tree();
    const kill = (member) =>
      alive.delete(member) && Promise.all([cluster.kill(member), hosts[member].kill()]);

    await decide(living(), 15);
    const { parents, leader } = await currentTree();
    const relay = parents.find((parent) => parent !== null && parent !== leader);
    expect(relay).toBeDefined();
    await kill(relay);

    await decide(living(), 40);
    const lastOfLeader = await currentTree();
    await kill(lastOfLeader.leader);

    await decide(living(), 100);
    const decisions = living()[0].decisions().slice(0, 100);
    expect(decisions.map(({ height }) => height)).toEqual(range(100));
    const values = decisions.map(({ value }) => value);
    for (const host of hosts) {
      const own = host.decisions().slice(0, 100);
      expect(own.map(({ value }) => value)).toEqual(values.slice(0, own.length));
    }

    const { value, certificate } = decisions[99];
    expect(Number(certificate.round.view)).toBeGreaterThan(lastOfLeader.view);
    expect(certificate.signers).toEqual([...alive]);
    expect(await verifyIndependently(cluster.committeeFile, value, certificate)).toBe(true);
    expect(await verifyIndependently(cluster.committeeFile, 'another value', certificate)).toBe(false);
    const relabelled = { ...certificate, round: { ...certificate.round, phase: 1 } };
    expect(await verifyIndependently(cluster.committeeFile, value, relabelled)).toBe(false);
  });

  test('a host and a sidecar each restart and take part again, and garbage stops nobody', async () => {
    const cluster = await startCluster({ members: 4, mode: 'overlay' });
    onTestFinished(() => cluster.stop());
    const hosts = range(4).map((member) => startHost(cluster, member));
    await decide(hosts, 3);

    const forged = { value: 'forged', certificate: { signers: [0, 1, 2], multiplicities: [1, 1, 1] } };
    const lies = { view: 0, height: -1e15, wish: 1e9, prepared: forged, decisions: [forged] };
    for (const body of ['', '\xff', '[]', '{"decisions": 7}', JSON.stringify(lies)]) {
      await cluster.client(1).overlay.send({ epoch: 0, body: Buffer.from(body, 'latin1') });
    }
    await hosts[3].kill();
    const before = hosts[3].decisions();
    await decide([hosts[0]], before.length + 10);
    hosts[3] = startHost(cluster, 3);
    await cluster.kill(2);
    await cluster.start(2);

    // With member 1 gone, nothing is decided unless both of the restarted ones vote.
    await Promise.all([cluster.kill(1), hosts[1].kill()]);
    await decide([hosts[0], hosts[2], hosts[3]], hosts[0].lines().length + 10);
    const values = hosts[0].decisions().map(({ value }) => value);
    expect(values).not.toContain('forged');
    const after = hosts[3].decisions().filter(({ height }) => height < values.length);
    expect(before.length - after[0].height).toBeOneOf([0, 1]);
    for (const { height, value } of [...before, ...after]) expect(value).toBe(values[height]);
  });
});
