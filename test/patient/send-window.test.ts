/** Origins that have more to send than the committee can take, and one that has the committee to itself. */
import { expect, test } from 'vitest';
import { Turn } from '../../src/hotstuff/transactions/turn.js';
import { HotStuffCluster } from '../../src/simulator/index.js';

const BLOCK_BYTES = 32_000;

function start({ termBlocks = 0, ...init }) {
  const settings = { blockBytes: BLOCK_BYTES, termBlocks };
  return HotStuffCluster.start({
    rttMs: 40,
    bitsPerSecond: 2e6,
    fanout: 3,
    keepLogs: false,
    settings,
    ...init,
  });
}

/** Keeps full batches waiting at each origin, and counts what follows. */
function saturate(cluster, origins, waiting = 24) {
  const seen = { batches: 0, failedViews: 0 };
  const submit = (id) =>
    cluster.submit(id, new Uint8Array(BLOCK_BYTES)).committed.then(
      () => {
        seen.batches++;
        submit(id);
      },
      () => {},
    );
  for (const id of origins) for (let count = 0; count < waiting; count++) submit(id);
  cluster.on('view', ({ id, event }) => id === 1 && event.cause === 'timeouts' && seen.failedViews++);
  return seen;
}

test('a saturated committee keeps committing after its links slow down fourfold', async () => {
  const cluster = await start({ members: 7, shape: 'tree' });
  const seen = saturate(cluster, cluster.running());
  await cluster.runFor(20_000);
  for (const machine of cluster.machines) machine.setRate(500_000);
  await cluster.runFor(100_000);
  const before = { ...seen };
  await cluster.runFor(80_000);
  // Each member halves the pace that it expects only with a view that it has complained of.
  expect(seen.failedViews).toBeLessThanOrEqual(6);
  expect(seen.batches - before.batches).toBeGreaterThan(35);
});

test('a striped committee commits while every member submits', async () => {
  const cluster = await start({ members: 13, shape: 'striped' });
  const seen = saturate(cluster, cluster.running());
  await cluster.runFor(20_000);
  expect(seen.failedViews).toBe(0);
  expect(seen.batches).toBeGreaterThan(50);
});

test('a lone origin fills the pipeline of a long link', async () => {
  const cluster = await start({ members: 4, rttMs: 200, bitsPerSecond: 100e6 });
  const seen = saturate(cluster, [(cluster.leader() + 1) % 4], 60);
  await cluster.runFor(6000);
  const before = seen.batches;
  await cluster.runFor(6000);
  expect(seen.batches - before).toBeGreaterThan(150);
});

test("an origin's tiny batches leave its full ones their excuse, which has a bound", () => {
  let nowMs = 0;
  const committee = { peerOf: () => 'leader', settings: { blockBytes: BLOCK_BYTES } };
  const turn = new Turn({ nowMs: () => nowMs }, committee, 0);
  const commit = (bytes) => {
    const batches = [{ origin: Uint8Array.of(1), transactions: new Uint8Array(bytes) }];
    turn.noteCommitted({ header: { proposer: 0 }, body: { batches } }, 100);
  };
  nowMs = 1000;
  for (const bytes of [1, 1, 1, BLOCK_BYTES]) commit(bytes);
  expect(turn.waitedMs).toBeLessThan(800);
  for (let count = 0; count < 10; count++) commit(BLOCK_BYTES);
  expect(turn.waitedMs).toBeGreaterThan(595);
});
