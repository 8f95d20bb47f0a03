/** Homes that earlier releases wrote, by scripts/make-fixture.js. Never change one to make this pass. */
import { chmodSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sha256 } from '../../src/runtime/index.js';
import { Cluster, succeed } from '../support/cluster.js';

const HOMES = fileURLToPath(new URL('../fixtures/homes', import.meta.url));

describe.for(readdirSync(HOMES))('a home of release %s', (release) => {
  async function open(mode: string) {
    const cluster = new Cluster(mode);
    onTestFinished(() => cluster.stop());
    cpSync(join(HOMES, release, mode), cluster.folder, { recursive: true });
    chmodSync(join(cluster.home(0), 'keys.json'), 0o600);
    await cluster.start(0, '--listen', '127.0.0.1:0');
    return cluster;
  }

  test('keeps its log, its epoch, its keys of calls and its proofs, and goes on', async () => {
    const cluster = await open('hotstuff');
    const { log } = cluster.client(0);
    const [repeated] = await log.submit([Buffer.from('third')], { key: 'third' });
    await log.submit([Buffer.from('fourth')]);
    expect(await cluster.log(0)).toEqual(['first', 'second', 'large'.repeat(14_000), 'third', 'fourth']);
    const file = join(cluster.folder, 'proof.json');
    const stored = JSON.parse(readFileSync(file, 'utf8'));
    expect(JSON.parse(await log.proof(repeated!.height))).toMatchObject({ epoch: 1, hash: stored.hash });
    expect(await succeed(['verify', '--committee', cluster.committeeFile, file])).toContain('Valid');
  });

  test("keeps a sidecar's epoch, view and record of what it signed", async () => {
    const client = (await open('overlay')).client(0);
    const round = { epoch: 1, view: 3, sequence: 7, phase: 0 };
    expect(await client.status()).toMatchObject({ epoch: 1, view: 3 });
    await expect(client.overlay.vote(round, sha256('rival'))).rejects.toThrow('another vote');
    await expect(client.overlay.disseminate({ ...round, payload: Buffer.from('rival') })).rejects.toThrow(
      'another payload',
    );
    await client.overlay.vote(round, sha256('block'));
  });
});
