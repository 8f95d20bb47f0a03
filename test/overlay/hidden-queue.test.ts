import { expect, test } from 'vitest';
import { createLoad, HotStuffCluster } from '../../src/simulator/index.js';
import { hiddenUplink, roundAt, votingCluster } from './support.js';

test("rounds that wait in the leader's socket buffers are not taken for lost", async () => {
  const { cluster, leader } = votingCluster({
    bitsPerSecond: 1e6,
    overlay: (machine, init) => ({ depth: 8, ...hiddenUplink(machine, init) }),
  });
  const detours = [];
  for (const overlay of cluster.overlays) overlay.on('fallback', ({ kind }) => detours.push(kind));
  const closings = [];
  for (let sequence = 0; sequence < 12; sequence++) {
    await cluster.settle(leader.disseminate({ epoch: 0, view: 0, sequence, payload: Buffer.alloc(25_000) }));
    closings.push(leader.aggregate(roundAt(sequence)).closing);
  }
  expect((await cluster.settle(Promise.all(closings))).map(({ signers }) => signers.size)).toEqual(
    Array(12).fill(13),
  );
  expect(detours.filter((kind) => kind === 'fetch' || kind === 'second-chance')).toEqual([]);
});

test("a star's leader whose slow link hides its backlog keeps its view", async () => {
  const cluster = new HotStuffCluster({
    members: 31,
    shape: 'star',
    rttMs: 50,
    bitsPerSecond: 1.25e6,
    settings: { blockBytes: 8000 },
    overlay: hiddenUplink,
    hotstuff: ({ id }) => ({ load: createLoad(8000, 250, id) }),
  });
  await cluster.start();
  await cluster.runFor(30_000);
  expect(cluster.hotstuff(15).status()).toMatchObject({ view: 0 });
  expect(cluster.hotstuff(15).status().height).toBeGreaterThan(8);
});

test('a slow star keeps its view, although statuses bring some certificates ahead of their blocks', async () => {
  const cluster = await HotStuffCluster.start({
    members: 25,
    shape: 'star',
    rttMs: 200,
    bitsPerSecond: 25e6,
    settings: { blockBytes: 256_000 },
    hotstuff: ({ id }) => ({ load: createLoad(256_000, 256, id) }),
  });
  await cluster.runFor(30_000);
  expect(cluster.hotstuff(3).status()).toMatchObject({ view: 0 });
  expect(cluster.hotstuff(3).status().height).toBeGreaterThan(8);
});
