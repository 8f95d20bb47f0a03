/** How member 0 divides its uplink, of a megabyte a second, among those who ask it for something. */
import { expect, test } from 'vitest';
import { range } from '../failure-cases/support.js';
import { bareCluster, KIB, MIB } from './support.js';

const BYTES_PER_MS = 1000;

function serving(init = { bitsPerSecond: BYTES_PER_MS * 8000 }) {
  const cluster = bareCluster(init);
  const overlay = cluster.overlay(0);
  const [served, refused] = [[], []];
  const ask = (asker, bytes, then = () => {}) =>
    overlay.reply(cluster.machine(asker).peer, {
      bytes,
      async read() {
        served.push({ asker, bytes });
        cluster.at(cluster.nowMs, then);
        return new Uint8Array(bytes);
      },
      refused: () => refused.push(asker),
    });
  const askAgainAndAgain = (asker, bytes) => ask(asker, bytes, () => askAgainAndAgain(asker, bytes));
  return {
    cluster,
    overlay,
    served,
    refused,
    ask,
    /** Always has a few requests waiting. */
    keepAsking: (asker, bytes) => range(4).forEach(() => askAgainAndAgain(asker, bytes)),
    bytesTo: (id) => served.reduce((sum, { asker, bytes }) => sum + (asker === id ? bytes : 0), 0),
    /** A read that never ends keeps all later ones waiting. */
    stall: () => overlay.reply(cluster.machine(3).peer, { bytes: 1, read: () => new Promise(() => {}) }),
  };
}

test('askers divide the uplink by bytes, whatever the size of their requests', async () => {
  const { cluster, keepAsking, bytesTo } = serving();
  keepAsking(1, 96 * KIB);
  keepAsking(2, 24 * KIB);
  await cluster.runFor(10_000);
  expect(Math.abs(bytesTo(1) - bytesTo(2))).toBeLessThanOrEqual(120 * KIB);
  expect((bytesTo(1) + bytesTo(2)) / (10_000 * BYTES_PER_MS)).toBeCloseTo(0.9, 1);
});

test('a rare asker goes first, but has saved nothing up', async () => {
  const { cluster, served, ask, keepAsking } = serving();
  keepAsking(1, 16 * KIB);
  keepAsking(2, 16 * KIB);
  await cluster.runFor(2000);
  served.length = 0;
  for (let count = 0; count < 10; count++) ask(3, 16 * KIB);
  await cluster.runUntil(() => served.length >= 9);
  expect(served[0].asker).toBe(3);
  expect(served.filter(({ asker }) => asker === 3).length).toBeLessThanOrEqual(4);
});

test('a peer that leaves 1 MiB unread gets no more, and the others do', async () => {
  const { cluster, ask, bytesTo, keepAsking } = serving();
  cluster.hang(1);
  keepAsking(1, 64 * KIB);
  await cluster.runFor(3000);
  for (const asker of [1, 2]) ask(asker, KIB);
  await cluster.runFor(500);
  expect([bytesTo(1), bytesTo(2)]).toEqual([MIB, KIB]);
  cluster.resume(1);
  await cluster.runFor(100);
  expect(bytesTo(1)).toBeGreaterThan(MIB);
});

test('a request is refused after waiting a second', async () => {
  const { cluster, ask, stall, refused } = serving();
  stall();
  ask(1, KIB);
  await cluster.runFor(1000);
  expect(refused).toEqual([]);
  await cluster.runFor(26);
  expect(refused).toEqual([1]);
});

test.each([
  ['128 replies', Array(128).fill(1)],
  ['4 MiB', [4 * MIB - 1, 1]],
])('a peer waits for at most %s', (_, sizes) => {
  const { ask, stall, refused } = serving();
  stall();
  for (const bytes of sizes) ask(1, bytes);
  expect(refused).toEqual([]);
  for (const asker of [1, 2]) ask(asker, 1);
  expect(refused).toEqual([1]);
});

/** The share of the bytes sent that are replies, while payload leaves at the full rate. */
async function busyShare({ cluster, overlay, keepAsking, bytesTo }) {
  const payload = new Uint8Array(20 * BYTES_PER_MS);
  for (const tick of range(250)) {
    overlay.send(cluster.machine(2).peer, payload, 'payload');
    if (tick === 0) keepAsking(1, 2 * KIB);
    await cluster.runFor(20);
  }
  return bytesTo(1) / (bytesTo(1) + 250 * payload.length);
}

test('replies get 8% of a busy uplink', async () => {
  expect(await busyShare(serving())).toBeCloseTo(0.08, 2);
});

test('replies get 30% at a busy relay whose rate is unknown', async () => {
  const world = serving({ members: 7, shape: 'tree', fanout: 2 });
  const isRelay = (view) => {
    world.overlay.enterView({ epoch: 0, view });
    const { tree } = world.overlay.status();
    return tree.root !== 0 && tree.heightOf(0) > 0;
  };
  expect(range(20).some(isRelay)).toBe(true);
  expect(await busyShare(world)).toBeCloseTo(0.3, 2);
});
