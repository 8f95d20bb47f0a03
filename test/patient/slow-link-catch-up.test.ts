/** Catching up shares a member's downlink with the live blocks, and must not crowd them out. */
import { expect, test } from 'vitest';
import { FetchWindow, WINDOW_BYTES } from '../../src/hotstuff/sync/fetch-window.js';
import { createLoad, HotStuffCluster } from '../../src/simulator/index.js';

const BLOCK_BYTES = 32_000;

test.each([
  ['tree', 0],
  ['tree', 4],
  ['star', 0],
  ['striped', 0],
])(
  'a restarted member catches up under full load at 2 Mbit/s, in a %s with terms of %i',
  async (shape, termBlocks) => {
    const cluster = await HotStuffCluster.start({
      members: 10,
      rttMs: 40,
      bitsPerSecond: 2e6,
      shape,
      fanout: 3,
      keepLogs: false,
      settings: { blockBytes: BLOCK_BYTES, termBlocks },
      hotstuff: ({ id }) => ({ load: createLoad(BLOCK_BYTES, 256, id) }),
    });
    await cluster.runFor(3000);
    const { tree } = cluster.overlay(0).status();
    const late = cluster.running().findLast((id) => tree.childrenOf(id).length === 0);
    cluster.crash(late);
    await cluster.runFor(20_000);
    await cluster.start([late]);

    const gap = () => cluster.height(0) - cluster.height(late);
    expect(gap()).toBeGreaterThan(15);
    let queueMs = 0;
    const isLevel = () => {
      queueMs = Math.max(queueMs, cluster.machine(late).downlink.freeAtMs.payload - cluster.nowMs);
      return gap() < 5;
    };
    expect(await cluster.runUntil(isLevel, 40_000)).toBe(true);
    expect(queueMs).toBeLessThan(1000);
  },
);

function newWindow() {
  let nowMs = 0;
  const window = new FetchWindow({ nowMs: () => nowMs });
  window.noteRoundTrip(40);
  const pass = (ms) => (nowMs += ms);
  const fetch = async (bytes, tookMs, arrivedBytes = bytes) => {
    const flight = await window.enter(bytes);
    pass(tookMs);
    window.end(flight, arrivedBytes);
  };
  return { window, pass, fetch };
}

test('the fetch window opens in a few round trips on a fast link, up to its bound', async () => {
  const { window, fetch } = newWindow();
  for (let trips = 0; trips < 4; trips++) await fetch(window.bytes, 40);
  expect(window.bytes).toBe(WINDOW_BYTES.most);
});

test('a peer that answers late or never halves the fetch window at most, and not while others are quick', async () => {
  for (const arrivedBytes of [0, 1000]) {
    const { window, pass, fetch } = newWindow();
    const stalled = await window.enter(1000);
    pass(1);
    await fetch(1000, 40);
    pass(3000);
    window.end(stalled, arrivedBytes);
    expect(window.bytes).toBe(WINDOW_BYTES.first);

    const flights = [await window.enter(1000), await window.enter(1000)];
    pass(3000);
    for (const flight of flights) window.end(flight, arrivedBytes);
    expect(window.bytes).toBe(WINDOW_BYTES.first / 2);
  }
});
