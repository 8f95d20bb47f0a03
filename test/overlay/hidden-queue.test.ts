import { expect, test } from 'vitest';
import { roundAt, votingCluster } from './support.js';

test("rounds that wait in the leader's socket buffers are not taken for lost", async () => {
  const { cluster, leader } = votingCluster({
    bitsPerSecond: 1e6,
    // Like a kernel's, this transport cannot tell how long its queue is.
    overlay: (_machine, { transport }) => ({
      depth: 8,
      transport: Object.assign(transport, { uplinkBusyMs: () => 0 }),
    }),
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
