/** Flow control in virtual time. Rates are in bytes a millisecond. */
import { describe, expect, test } from 'vitest';
import { modelledUplink, type Path } from './modelled-uplink.js';

const TEN_MBIT = 1250;
const SETTLED_MS = 6000;

const pathsOf = (count: number, pathOf: (peer: number) => Partial<Path> = () => ({})): Path[] =>
  Array.from({ length: count }, (_, peer) => ({ roundTripMs: 50, ...pathOf(peer) }));

/** Keeps an uplink full of bulk, with small frames beside it. */
async function saturated(
  paths: Path[],
  { bytesPerMs = TEN_MBIT, batchBytes = 32_000, endMs = 20_000, isFair = false } = {},
) {
  const uplink = modelledUplink(bytesPerMs, paths, 10);
  uplink.link.isFair = isFair;
  await uplink.runTo(700);
  uplink.keepFull('bulk', batchBytes);
  uplink.trickle('control');
  uplink.trickle('payload');
  await uplink.runTo(endMs);
  return uplink;
}

test.each([
  ['small batches', pathsOf(12), { batchBytes: 4000 }],
  ['large batches', pathsOf(4), { batchBytes: 500_000 }],
  ['near and far peers', pathsOf(12, (peer) => ({ roundTripMs: [2, 250, 40, 120][peer % 4]! })), {}],
  ['peers of release 0.1.0', pathsOf(12, () => ({ isReleased: true })), {}],
  ['one peer', pathsOf(1), {}],
  ['300 peers', pathsOf(300), { batchBytes: 4000 }],
  ['a kernel that has a queue for each peer', pathsOf(12), { isFair: true }],
  ['a link ten times as fast', pathsOf(12), { bytesPerMs: 10 * TEN_MBIT, batchBytes: 4000, endMs: 9000 }],
])('bulk fills the uplink, and other frames pass it: %s', async (_name, paths, setting) => {
  const uplink = await saturated(paths, setting);
  expect(uplink.share('bulk', SETTLED_MS)).toBeGreaterThan(0.92);
  for (const lane of ['control', 'payload'] as const) {
    expect(uplink.delayMs(lane, SETTLED_MS, 0.5)).toBeLessThan(100);
    expect(uplink.delayMs(lane, SETTLED_MS, 0.95)).toBeLessThan(250);
  }
});

test('bulk leaves in the order of the calls', async () => {
  const uplink = await saturated(pathsOf(7));
  const peers = uplink.arrived('bulk', SETTLED_MS).map(({ peer }) => peer);
  expect(peers.length).toBeGreaterThan(400);
  expect(peers).toEqual(peers.map((_peer, at) => (peers[0]! + at) % 7));
});

test('the backlog rises by the bytes over the measured rate, and that of payloads leaves bulk out', async () => {
  const { scheduler, send } = await saturated(pathsOf(7));
  const riseOf = (lane: 'payload' | 'bulk') => {
    const before = [scheduler.busyMs('payload'), scheduler.busyMs('bulk')];
    send(3, lane, 1000 * TEN_MBIT);
    return [scheduler.busyMs('payload') - before[0]!, scheduler.busyMs('bulk') - before[1]!];
  };
  expect(scheduler.busyMs('payload')).toBeLessThan(1);
  const [payloadMs, bulkMs] = riseOf('bulk');
  expect(payloadMs).toBe(0);
  expect(Math.abs(bulkMs! - 1000)).toBeLessThan(150);
  expect(riseOf('payload')).toEqual([expect.closeTo(bulkMs!), expect.closeTo(bulkMs!)]);
});

test.each([
  ['falls to a quarter', 0.25],
  ['rises fourfold', 4],
])('the pace follows a link whose rate %s', async (_name, factor) => {
  const uplink = await saturated(pathsOf(7), { endMs: 5000 });
  uplink.link.bytesPerMs *= factor;
  await uplink.runTo(25_000);
  expect(uplink.share('bulk', 12_000)).toBeGreaterThan(0.9);
  expect(uplink.delayMs('control', 12_000, 0.5)).toBeLessThan(150);
});

test('a link that falls to a tenth queues for a few seconds, though each of many peers has a window', async () => {
  const uplink = await saturated(pathsOf(100), { bytesPerMs: 4 * TEN_MBIT, batchBytes: 16_000, endMs: 5000 });
  uplink.link.bytesPerMs /= 10;
  await uplink.runTo(40_000);
  expect(uplink.delayMs('control', 5000, 1)).toBeLessThan(5000);
  expect(uplink.delayMs('control', 16_000, 0.95)).toBeLessThan(250);
  expect(uplink.share('bulk', 6000)).toBeGreaterThan(0.92);
});

test('a link far slower than the first estimate is found before peers are given up as silent', async () => {
  const uplink = await saturated(pathsOf(100), {
    bytesPerMs: TEN_MBIT / 10,
    batchBytes: 4000,
    endMs: 40_000,
  });
  expect(uplink.delayMs('control', 0, 1)).toBeLessThan(7000);
  expect(uplink.delayMs('control', 20_000, 0.95)).toBeLessThan(250);
  expect(uplink.share('bulk', 20_000)).toBeGreaterThan(0.9);
});

test('a long run of peers that never answer does not stop the writes to those after them', async () => {
  const isCorrect = (peer: number) => peer >= 33;
  const paths = pathsOf(100, (peer) => (isCorrect(peer) ? {} : { holdMs: () => Infinity }));
  const uplink = await saturated(paths, { batchBytes: 64_000, endMs: 6000 });
  expect(uplink.share('bulk', 700)).toBeGreaterThan(0.85);
  expect(uplink.arrived('bulk', 0, isCorrect).length).toBeGreaterThan(50);
});

test('pauses of the event loop cost no more than their time, though released peers tell no times', async () => {
  const uplink = await saturated(
    pathsOf(12, () => ({ isReleased: true })),
    { endMs: 5000 },
  );
  uplink.every(() => (uplink.pause(300), 2041));
  await uplink.runTo(30_000);
  expect(uplink.share('bulk', SETTLED_MS)).toBeGreaterThan(0.98 * (1 - 300 / 2041));
});

test('control frames that take more than the first estimate leave the rest of the link to bulk', async () => {
  const uplink = modelledUplink(10 * TEN_MBIT, pathsOf(4));
  let turn = 0;
  uplink.every(() => (uplink.send(turn++ % 4, 'control', 30_000), 10));
  await uplink.runTo(1000);
  uplink.keepFull('bulk', 32_000);
  uplink.trickle('payload');
  await uplink.runTo(7000);
  expect(uplink.share('bulk', 5000)).toBeGreaterThan(0.7);
});

test('a peer that connects anew in the middle of each frame cannot keep its turn', async () => {
  const uplink = await saturated(pathsOf(4), { endMs: 5000 });
  uplink.send(0, 'payload', 256_000);
  uplink.every(() => (uplink.connect(0), 40));
  await uplink.runTo(10_000);
  expect(uplink.share('bulk', SETTLED_MS, (peer) => peer > 0)).toBeGreaterThan(0.92 * (3 / 4));
});

test('a path that becomes longer is not taken for a queue for long', async () => {
  const uplink = await saturated(
    pathsOf(7, () => ({ holdMs: (_queuedMs, nowMs) => (nowMs > 5000 ? 100 : 0) })),
    {
      endMs: 30_000,
    },
  );
  expect(uplink.share('bulk', 20_000)).toBeGreaterThan(0.92);
});

test('control frames ask for no acknowledgement, and small payloads for few', async () => {
  const uplink = modelledUplink(100 * TEN_MBIT, pathsOf(3));
  uplink.trickle('control');
  await uplink.runTo(30_000);
  expect(uplink.link.marks).toBe(3);
  uplink.trickle('payload');
  await uplink.runTo(60_000);
  expect(uplink.link.marks).toBeLessThan(uplink.arrived('payload', 0).length / 25);
});

describe('four peers of twelve, next to each other in the order,', () => {
  const isCorrect = (peer: number) => peer < 8;
  test.each<[string, Partial<Path>]>([
    ['never acknowledge', { holdMs: () => Infinity }],
    ['turn slow', { holdMs: (_queuedMs, nowMs) => (nowMs > 2000 ? 700 : 0) }],
    ['hoard their acknowledgements', { holdMs: (_queuedMs, nowMs) => 2000 - (nowMs % 2000) }],
    ['hide the queue behind a long round trip', { holdMs: (queuedMs) => Math.max(0, 600 - queuedMs) }],
    ['have slow paths', { bytesPerMs: 30 }],
  ])('%s: the others keep their share and a short queue', async (_name, fault) => {
    const uplink = await saturated(pathsOf(12, (peer) => (isCorrect(peer) ? {} : fault)));
    expect(uplink.share('bulk', SETTLED_MS, isCorrect)).toBeGreaterThan(0.92 * (8 / 12));
    expect(uplink.delayMs('control', SETTLED_MS, 0.95, isCorrect)).toBeLessThan(250);
    // One batch to all takes 307 ms.
    expect(uplink.scheduler.busyMs('bulk')).toBeLessThan(450);
  });
});

test('slow peers do not outvote the few that one round of large batches reaches', async () => {
  const isCorrect = (peer: number) => peer % 3 !== 1;
  const paths = pathsOf(13, (peer) => (isCorrect(peer) ? {} : { bytesPerMs: 100 }));
  const uplink = await saturated(paths, { batchBytes: 128_000 });
  expect(uplink.share('bulk', SETTLED_MS, isCorrect)).toBeGreaterThan(0.92 * (9 / 13));
});

test('what waits for a slow peer is no backlog, though it takes frame after frame', async () => {
  const uplink = modelledUplink(
    TEN_MBIT,
    pathsOf(12, (peer) => (peer ? {} : { bytesPerMs: 0.16 * TEN_MBIT })),
  );
  uplink.keepFull('bulk', 32_000);
  await uplink.runTo(5000);
  for (let frame = 0; frame < 250; frame++) uplink.send(0, 'payload', 16_000);
  await uplink.runTo(20_000);
  expect(uplink.share('bulk', 7000, (peer) => peer > 0)).toBeGreaterThan(0.7);
});

test('what waits for a stalled peer is no backlog, and it catches up on half of the lane', async () => {
  const paths = pathsOf(4, (peer) =>
    peer ? {} : { holdMs: (_queuedMs, nowMs) => Math.max(0, 20_000 - nowMs) },
  );
  const uplink = modelledUplink(TEN_MBIT, paths);
  uplink.keepFull('payload', 64_000);
  await uplink.runTo(20_000);
  expect(uplink.outlets[0]!.queue.unsentBytes('payload')).toBeGreaterThan(5000 * TEN_MBIT);
  expect(uplink.scheduler.busyMs('payload')).toBeLessThan(250);
  await uplink.runTo(30_000);
  expect(uplink.share('payload', 24_000, (peer) => peer > 0)).toBeGreaterThan(0.42);
  expect(uplink.share('payload', 24_000, (peer) => peer === 0)).toBeGreaterThan(0.42);
});

test('what waits for nearly all peers is a backlog, or the sender would go on for ever', async () => {
  const uplink = await saturated(pathsOf(6, () => ({ holdMs: () => Infinity })));
  for (const { queue } of uplink.outlets) expect(queue.unsentBytes('bulk')).toBeLessThan(200_000);
});

test('one slow peer does not lower the rate, though nobody else is sent anything', async () => {
  const uplink = modelledUplink(
    TEN_MBIT,
    pathsOf(4, (peer) => (peer ? {} : { bytesPerMs: 50 })),
  );
  uplink.send(0, 'payload', 1_000_000);
  await uplink.runTo(25_000);
  uplink.send(1, 'payload', 1000 * TEN_MBIT);
  expect(uplink.scheduler.busyMs('payload')).toBeLessThan(1100);
});
