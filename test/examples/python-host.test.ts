import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { range, startCluster, until } from '../support/cluster.js';
import { HAS_GRPCIO, NEEDS_GRPCIO, PYTHON, start } from './support.js';

const sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();

/** As docs/hosts.md describes it, with no code of Tawa's. Protobuf's JSON leaves out zeros. */
function verifyIndependently(committeeFile, value, { round, signers, multiplicities, signature }) {
  const { chain, members } = parse(readFileSync(committeeFile, 'utf8'), { schema: 'failsafe' });
  const numbers = Buffer.alloc(32);
  ['epoch', 'view', 'sequence', 'phase'].forEach((name, at) =>
    numbers.writeBigUInt64BE(BigInt(round[name] ?? 0), 8 * at),
  );
  const message = sha256('tawa/1/vote\0', sha256(chain), numbers, sha256(value));

  const bls = bls12_381.longSignatures;
  const keys = signers.flatMap((signer, at) =>
    Array(multiplicities[at]).fill(Buffer.from(members[signer].blsKey.replace(/^0x/, ''), 'hex')),
  );
  const point = bls.hash(message, 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_');
  const isQuorum = 3 * new Set(signers).size > 2 * members.length;
  return isQuorum && bls.verify(Buffer.from(signature, 'base64'), point, bls.aggregatePublicKeys(keys));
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
    expect(verifyIndependently(cluster.committeeFile, value, certificate)).toBe(true);
    expect(verifyIndependently(cluster.committeeFile, 'another value', certificate)).toBe(false);
    const relabelled = { ...certificate, round: { ...certificate.round, phase: 1 } };
    expect(verifyIndependently(cluster.committeeFile, value, relabelled)).toBe(false);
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
