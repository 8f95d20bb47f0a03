// Stores homes of this release in test/fixtures/homes/VERSION, which every later release must open. Run it once
// for each release, after `npm run build`, and never for one that has been published. The keys guard nothing.
import { createHash } from 'node:crypto';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createLocalCommittee } from '../dist/node/home/create.js';
import { readHome } from '../dist/node/home/home.js';
import { startNode } from '../dist/node/node.js';

const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const target = fileURLToPath(new URL(`../test/fixtures/homes/${version}`, import.meta.url));
const logger = { debug() {}, info() {}, warn() {}, error: console.error };

const STORIES = {
  async hotstuff(api, nextEpoch, folder) {
    await api.log.submit([Buffer.from('first'), Buffer.from('second')]);
    // Its block goes to the store's value log.
    await api.log.submit([Buffer.alloc(70_000, 'large')]);
    await api.log.approveEpoch(nextEpoch);
    while ((await api.status()).epoch === 0) await sleep(20);
    const [{ height }] = await api.log.submit([Buffer.from('third')], { key: 'third' });
    writeFileSync(join(folder, 'proof.json'), await api.log.proof(height));
  },
  async overlay({ overlay }, nextEpoch) {
    const round = { epoch: 1, view: 3, sequence: 7, phase: 0 };
    await overlay.installEpoch(nextEpoch);
    await overlay.enterView(round);
    await overlay.disseminate({ ...round, payload: Buffer.from('block') });
    await overlay.vote(round, createHash('sha256').update('block').digest());
  },
};

const scratch = mkdtempSync(join(tmpdir(), 'tawa-fixture-'));
try {
  for (const [mode, story] of Object.entries(STORIES)) {
    const folder = join(scratch, mode);
    const { committeeFile, homes } = await createLocalCommittee(folder, { topology: 1, ports: [7000] });
    const committee = Buffer.from(readFileSync(committeeFile, 'utf8').replace(/^epoch: 0/m, 'epoch: 1'));
    const home = readHome(homes[0], { listen: { host: '127.0.0.1', port: 0 } });
    const node = await startNode({ home, mode, logger });
    await story(node.api, { committee, files: [] }, folder).finally(node.stop);
  }
  rmSync(target, { recursive: true, force: true });
  // LevelDB makes its lock and its diary afresh.
  cpSync(scratch, target, {
    recursive: true,
    filter: (path) => !/^(LOCK|LOG|LOG\.old)$/.test(basename(path)),
  });
  console.log(`Wrote ${target}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
