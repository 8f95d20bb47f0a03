import { expect, test } from 'vitest';
import { sha256 } from '../../src/runtime/index.js';
import { HotStuffCluster } from '../../src/simulator/cluster/hotstuff-cluster.js';
import { OverlayCluster } from '../../src/simulator/cluster/overlay-cluster.js';
import { observe, regions } from './support.js';

const LIVE = [0, 1, 2, 3, 4, 5];

async function missingOn({ url }) {
  const panel = /id="troubles"[^]*?<\/section>/.exec(await (await fetch(url)).text())[0];
  const rows = panel.split('<tr>').filter((row) => row.includes('pill missing'));
  return rows.map((row) => /title="(.*?)"/.exec(row)[1]);
}

test("as sidecars take turns to lead, each one's page shows who is missing, also between its terms", async () => {
  const cluster = new OverlayCluster({
    topology: regions([3, 2, 2], 2),
    host: (overlay) => overlay.on('delivery', ({ round, payload }) => overlay.vote(round, sha256(payload))),
  });
  const observers = await Promise.all(LIVE.map((id) => observe(cluster, id)));
  cluster.crash(6);
  for (const leader of LIVE) {
    const view = leader + 1;
    for (const id of LIVE) cluster.overlay(id).enterView({ epoch: 0, view, leader });
    cluster.overlay(leader).disseminate({ epoch: 0, view, sequence: 1, payload: new Uint8Array(10) });
    await cluster.runFor(6000);
  }
  expect(await Promise.all(observers.map(missingOn))).toEqual(LIVE.map(() => ['member-6']));
});

test('with rotating leaders, every page shows who is missing from a log that has gone idle', async () => {
  const cluster = await HotStuffCluster.start({
    topology: regions([3, 2, 2], 2),
    settings: { termBlocks: 4 },
  });
  const observers = await Promise.all(LIVE.map((id) => observe(cluster, id)));
  cluster.crash(6);
  for (const text of ['one', 'two', 'three']) {
    await cluster.settle(cluster.submit(1, text).committed, 60_000);
    await cluster.runFor(3000);
  }
  await cluster.runFor(20_000);
  expect(await Promise.all(observers.map(missingOn))).toEqual(LIVE.map(() => ['member-6']));
});

test('a page that has seen no round shows the unreachable as missing', async () => {
  const unreachable = [{ member: 2, name: 'member-2', kind: 'connection' }];
  const diagnosis = () => ({ quorum: 'reachable', reached: [], unreachable, approvals: [], problems: [] });
  const observer = await observe(new OverlayCluster({ members: 4 }), 1, { diagnosis });
  expect(await missingOn(observer)).toEqual(['member-2']);
});
