import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { range, startCluster, temporaryFolder, until } from '../support/cluster.js';
import { start } from './support.js';

const HAS_GO = spawnSync('sh', ['-c', 'command -v go && command -v protoc-gen-go-grpc']).status === 0;
const STRIDE = 1_000_003;
const all = range(4);
let folder;

async function startCommittee() {
  const cluster = await startCluster({
    members: 4,
    withRelays: true,
    mode: 'overlay',
    init: ['--certificates', 'plain'],
  });
  onTestFinished(() => cluster.stop());
  const lives = all.map(() => []);
  const decisionsOf = (member) =>
    lives[member].flatMap(({ lines }) => lines()).map((line) => JSON.parse(line));
  const heightOf = (member) => (decisionsOf(member).at(-1)?.height ?? -1) + 1;
  return {
    cluster,
    decisionsOf,
    start(member, ...flags) {
      const home = cluster.home(member);
      lives[member].push(
        start(join(folder.path, 'host'), [...flags, join(home, 'api.sock'), join(home, 'host')]),
      );
    },
    kill: (member) => lives[member].at(-1).kill(),
    /** Waits until those members have decided that many heights more than any has now. */
    async decide(members, count) {
      const goal = Math.max(...all.map(heightOf)) + count;
      await until(`members ${members} reach height ${goal}`, () =>
        members.every((member) => heightOf(member) >= goal),
      );
    },
    expectAgreement() {
      const values = new Map();
      for (const { height, value } of all.flatMap(decisionsOf)) {
        expect(values.get(height) ?? value).toBe(value);
        values.set(height, value);
      }
    },
  };
}

/** All that a sidecar tells its host from now on. */
function watch(cluster, member) {
  const stop = new AbortController();
  const events = [];
  const reading = (async () => {
    for await (const event of cluster.client(member).overlay.subscribeWithOutcomes({ signal: stop.signal }))
      events.push(event);
  })();
  onTestFinished(() => (stop.abort(), reading));
  return events;
}

describe.skipIf(!HAS_GO)(
  'the Go host (skipped without the packages in examples/README.md)',
  { timeout: 280_000 },
  () => {
    beforeAll(() => {
      folder = temporaryFolder();
      execFileSync('examples/tendermint/build.sh', [join(folder.path, 'host')]);
    }, 280_000);
    afterAll(() => folder.remove());

    test('the protos generate Go and Java with no further flag', () => {
      const protos = readdirSync('proto', { recursive: true }).filter((name) => name.endsWith('.proto'));
      const output = join(folder.path, 'generated');
      mkdirSync(output);
      const targets = ['go', 'go-grpc', 'java'].map((language) => `--${language}_out=${output}`);
      execFileSync('protoc', ['-I', 'proto', ...targets, ...protos]);
      const made = readdirSync(output, { recursive: true });
      for (const ending of ['.pb.go', '.java'])
        expect(made.filter((name) => name.endsWith(ending) && !name.includes('_grpc'))).toHaveLength(
          protos.length,
        );
    });

    test('a height without faults takes one payload and two rounds, under a new proposer and other relays', async () => {
      const hosts = await startCommittee();
      const streams = all.map((member) => watch(hosts.cluster, member));
      for (const member of all) hosts.start(member, '-timeout', '60s');
      await hosts.decide(all, 24);
      for (const height of range(20)) {
        expect(hosts.decisionsOf(0)[height].value).toBe(`height ${height} round 0 by ${height % 4}`);
        const seen = streams[0]
          .map(({ kind, round, certificate }) => ({ kind, ...(round ?? certificate?.round) }))
          .filter(({ kind, view }) => kind !== 'view' && Math.floor(view / STRIDE) === height)
          .map(({ kind, sequence, phase }) => `${kind} ${sequence}.${phase}`);
        expect(seen.sort()).toEqual(['certificate 0.0', 'certificate 0.1', 'delivery 0.0']);
      }
      expect(streams.flat().filter(({ kind }) => kind === 'message')).toEqual([]);
    });

    test('four agree through the kill and restart of a proposer, of a sidecar and of everything', async () => {
      const hosts = await startCommittee();
      const { cluster } = hosts;
      for (const member of all) hosts.start(member);
      await hosts.decide(all, 5);

      await Promise.all([hosts.kill(1), cluster.kill(1)]);
      await hosts.decide([0, 2, 3], 9);
      const orphaned = hosts.decisionsOf(0).findLast(({ height }) => height % 4 === 1);
      expect(orphaned.round).toBeGreaterThan(0);
      await cluster.start(1);
      hosts.start(1);
      await hosts.decide(all, 5);

      await cluster.kill(2);
      await hosts.decide([0, 1, 3], 2);
      await cluster.start(2);
      // With host 3 gone, nothing is decided unless both of the restarted members vote.
      await hosts.kill(3);
      await hosts.decide([0, 1, 2], 5);
      hosts.start(3);
      await hosts.decide(all, 5);

      await Promise.all(all.flatMap((member) => [hosts.kill(member), cluster.kill(member)]));
      await Promise.all(all.map((member) => cluster.start(member)));
      for (const member of all) hosts.start(member);
      await hosts.decide(all, 8);
      hosts.expectAgreement();
    });

    test('two votes against two are reported, and the next round decides', async () => {
      const hosts = await startCommittee();
      const events = watch(hosts.cluster, 0);
      for (const member of all)
        hosts.start(member, '-timeout', '3s', '-refuse', member < 2 ? '^height 6 round 0' : '^$');
      await hosts.decide(all, 9);
      const split = events.find(({ kind, round }) => kind === 'split' && round.view === 6 * STRIDE);
      expect(split.votes).toHaveLength(2);
      expect(split.votes[0].weight).toBe(2n);
      expect(hosts.decisionsOf(3)[6].round).toBeGreaterThan(0);
      hosts.expectAgreement();
    });
  },
);
