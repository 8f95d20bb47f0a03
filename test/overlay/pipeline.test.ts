import { expect, test } from 'vitest';
import { seededRandom } from '../../src/runtime/index.js';
import { NO_COSTS } from '../limits/support.js';
import { hiddenUplink, roundAt, votingCluster } from './support.js';

const PAYLOAD = Buffer.alloc(10_000);
const FANOUT = 3;

/** A leader that always has a payload. Returns a function that measures a stretch of simulated time. */
function saturate(init, payloadOf = () => PAYLOAD) {
  const { cluster, tree, leader } = votingCluster({ rttMs: 100, ...init });
  let latenciesMs = [];
  void (async () => {
    for (let sequence = 0; ; sequence++) {
      await leader.disseminate({ epoch: 0, view: 0, sequence, payload: payloadOf(sequence) });
      const startMs = cluster.nowMs;
      void leader.aggregate(roundAt(sequence)).quorum.then(
        () => latenciesMs.push(cluster.nowMs - startMs),
        () => undefined,
      );
    }
  })();
  async function measure(settleMs, forMs, bitsPerSecond) {
    await cluster.runFor(settleMs);
    latenciesMs = [];
    await cluster.runFor(forMs);
    const payloadMs = (PAYLOAD.length * 8000 * FANOUT) / bitsPerSecond;
    // Sending takes a turn at each of two levels, and the votes come back over both.
    const emptyPathMs = 200 + 2 * payloadMs;
    return {
      depth: leader.status().depth,
      use: (latenciesMs.length * payloadMs) / forMs,
      queued: (latenciesMs.reduce((sum, ms) => sum + ms) / latenciesMs.length - emptyPathMs) / payloadMs,
    };
  }
  return { cluster, tree, measure };
}

test('the pipeline fills the link with a short queue at most, and follows it down and up', async () => {
  const { cluster, measure } = saturate({ bitsPerSecond: 6e6 });
  for (const bitsPerSecond of [6e6, 1e6, 8e6]) {
    for (const machine of cluster.machines) machine.setRate(bitsPerSecond);
    const { use, queued } = await measure(
      ...(bitsPerSecond > 2e6 ? [3000, 2000] : [8000, 8000]),
      bitsPerSecond,
    );
    expect(use, `at ${bitsPerSecond}`).toBeGreaterThan(0.85);
    expect(queued, `at ${bitsPerSecond}`).toBeLessThan(3);
  }
});

test('a bottleneck that the leader cannot see holds only a short queue', async () => {
  const { cluster, tree, measure } = saturate({ bitsPerSecond: 3e6 });
  cluster.machine(tree.root).setRate(1e9);
  const { use, queued } = await measure(5000, 8000, 3e6);
  expect(use).toBeGreaterThan(0.8);
  expect(queued).toBeLessThan(3);
});

test("a slow link whose backlog the kernel hides is filled, with less than a round's queue", async () => {
  const { measure } = saturate({ bitsPerSecond: 0.3e6, rttMs: 10, overlay: hiddenUplink });
  const { use, depth } = await measure(15_000, 30_000, 0.3e6);
  expect(use).toBeGreaterThan(0.85);
  expect(depth).toBeLessThanOrEqual(3);
});

test('full payloads do not look queued because empty ones were quick', async () => {
  const init = { bitsPerSecond: 1e6, overlay: hiddenUplink };
  const { measure } = saturate(init, (sequence) => (sequence < 2 ? Buffer.alloc(1) : PAYLOAD));
  expect((await measure(3000, 3000, 1e6)).use).toBeGreaterThan(0.85);
});

test('a link is filled even if rounds take uneven times', async () => {
  const { cluster, measure } = saturate({ bitsPerSecond: 2e6, overlay: hiddenUplink, costs: NO_COSTS });
  const random = seededRandom(1);
  // All frames are held up until the end of a stall, which comes at random.
  let stalledUntilMs = 0;
  for (let atMs = 0; atMs < 60_000; atMs += 400 + random.below(800))
    cluster.at(atMs, () => (stalledUntilMs = cluster.nowMs + random.below(400)));
  cluster.network.extraDelayMs = () => Math.max(0, stalledUntilMs - cluster.nowMs);
  expect((await measure(15_000, 45_000, 2e6)).use).toBeGreaterThan(0.9);
});

test('a leader does not wait out a backlog that has vanished', async () => {
  let busyMs = 60_000;
  const overlay = (_machine, { transport }) => ({
    transport: Object.assign(transport, { uplinkBusyMs: () => busyMs }),
  });
  const { cluster, leader } = votingCluster({ overlay });
  cluster.at(1000, () => (busyMs = 0));
  await cluster.settle(leader.ready(0));
  expect(cluster.nowMs).toBeGreaterThanOrEqual(1000);
  expect(cluster.nowMs).toBeLessThan(1200);
});
