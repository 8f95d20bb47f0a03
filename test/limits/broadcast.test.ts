import { expect, test } from 'vitest';
import { Capacity } from '../../src/hotstuff/broadcast/capacity.js';
import { Distrust } from '../../src/hotstuff/broadcast/distrust.js';
import { Fetcher } from '../../src/hotstuff/broadcast/repair/fetcher.js';
import { Outline } from '../../src/hotstuff/broadcast/outline.js';
import {
  batchCodec,
  blockBodyCodec,
  blockHeaderCodec,
  LOG_LIMITS,
  outlineCodec,
  pack,
  signBatch,
} from '../../src/hotstuff/chain/index.js';
import { frameCodec } from '../../src/overlay/frames/index.js';
import { LIMITS } from '../../src/overlay/index.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { Chain } from '../../src/simulator/index.js';
import { direct, range, sendFrame } from '../failure-cases/support.js';
import { commit, views } from '../hotstuff/support.js';
import { filterMessages, load, startBroadcasting, watchOutlines } from '../support/broadcast.js';

const { committee } = new Chain({ members: 7, settings: { blockBytes: 100, batches: 'broadcast' } }).genesis;
const name = (text, origin = 1) => ({ origin, hash: sha256(text) });
const WHOLE = { origin: 0, hash: NO_BYTES };
const junk = (bytes) => ({
  origin: sha256('o'),
  sequence: 0,
  transactions: new Uint8Array(bytes),
  signature: NO_BYTES,
});

function outlineOf({ names, batches = [], ...fields }) {
  const header = blockHeaderCodec.encode({ height: 1, parent: sha256('p'), bodyBytes: 1000, ...fields });
  return outlineCodec.encode({ header, body: blockBodyCodec.encode({ batches }), names });
}

const decode = (fields) =>
  Outline.decode({ round: { view: 0, sequence: 1 }, payload: outlineOf(fields) }, committee);

test.each([
  ['too many names', { names: range(129).map((at) => name(`${at}`)) }],
  ['a name twice', { names: [name('a'), name('a')] }],
  ['a short name', { names: [{ origin: 1, hash: new Uint8Array(31) }] }],
  ["an outsider's name", { names: [name('a', 7)] }],
  ['a whole batch too few', { names: [WHOLE] }],
  ['a whole batch too many', { names: [], batches: [junk(1)], bodyBytes: 10 }],
  ['more in whole batches than a block holds', { names: [WHOLE], batches: [junk(201)], bodyBytes: 10 }],
  ['a body larger than any block', { names: [name('a')], bodyBytes: 3329 }],
  ["another round's height", { names: [], height: 2 }],
])('an outline with %s is dropped', (_, fields) => {
  expect(decode({ names: [name('a'), WHOLE], batches: [junk(1)] })).toBeDefined();
  expect(decode(fields)).toBeUndefined();
});

test('an outline holds no more than the body that its header names', () => {
  const outline = decode({ names: [name('a'), name('b')] });
  const fill = (text, bytes) => outline.fill({ batch: junk(bytes), hash: sha256(text) });
  expect([fill('c', 1), fill('b', 600), fill('a', 401), fill('a', 400)]).toEqual([
    undefined,
    1,
    undefined,
    0,
  ]);
});

test("on a fast link a batch is a quarter of what its origin may have named, and not a period's worth", () => {
  const capacity = new Capacity({ size: 50, settings: { blockBytes: 1 << 20 } });
  capacity.noteQueued(100_000, 40);
  expect(capacity.periodBytes).toBeGreaterThan(2e6);
  expect(capacity.batchBytes).toBe(Math.floor((32 << 20) / 50 / 4));
});

test('distrust doubles with each relapse up to its limit, and is forgotten after as long', () => {
  const clock = { atMs: 0, nowMs: () => clock.atMs };
  const distrust = new Distrust(clock, committee);
  const spellSeconds = () => {
    const fromMs = clock.atMs;
    for (distrust.add(1); distrust.has(1);) clock.atMs += 1000;
    return (clock.atMs - fromMs) / 1000;
  };
  expect(range(6).map(spellSeconds)).toEqual([60, 120, 240, 480, 960, 960]);
  clock.atMs += LOG_LIMITS.distrustMs.most;
  expect(spellSeconds()).toBe(60);
});

test('a leader that makes names up draws few messages, however many outlines it sends', async () => {
  const cluster = await startBroadcasting({
    members: 4,
    shape: 'star',
    bitsPerSecond: 1e8,
    overlay: { depth: 48 },
  });
  const leader = cluster.leader();
  const [first, second] = cluster.running().filter((id) => id !== leader);
  const told = [];
  filterMessages(cluster, ({ lacking }, from, to) => {
    if (lacking && from === first && to === second) told.push(lacking.gaps.length);
    return true;
  });
  for (const height of range(40)) {
    const payload = outlineOf({ names: [name(`${height}`)], height: height + 1, proposer: leader });
    await cluster.settle(
      cluster.overlay(leader).disseminate({ epoch: 0, view: 0, sequence: height + 1, payload }),
    );
  }
  await cluster.runFor(500);
  expect(Math.max(...told)).toBe(LOG_LIMITS.gaps);
  expect(told.length).toBeLessThanOrEqual(10);
});

test.each([
  [LOG_LIMITS.depth, true],
  [LOG_LIMITS.depth + 1, false],
])('an outline %i above the tip puts off the fetching of whole blocks: %s', (height, isSeeking) => {
  const outline = { head: { height } };
  const fetcher = new Fetcher(
    { nowMs: () => 0, after: () => ({}) },
    { committee: { members: [] }, route: { tree: {} }, epoch: { schedule: { predictWaitMs: () => 0 } } },
    { tip: { height: 0 } },
    { incomplete: new Set([outline]), events: { on() {} } },
  );
  fetcher.seek(outline);
  expect(fetcher.isSeeking).toBe(isSeeking);
});

const signed = (cluster, origin, sequence, bytes) =>
  signBatch(
    cluster.life(origin).cryptography,
    cluster.genesis.committee.chainId,
    sequence,
    pack([new Uint8Array(bytes)]),
  );

/** At once, past the links. */
const handTo = (cluster, id, from, message) =>
  cluster.machine(id).transport.receive(cluster.machine(from).peer, frameCodec.encode(direct(message)));

test('a burst that only the leader has is named as far as its origin has credit, and costs no view', async () => {
  const cluster = await startBroadcasting();
  const leader = cluster.leader();
  const origin = (leader + 1) % 7;
  const seen = watchOutlines(cluster, leader);
  for (const sequence of range(40))
    handTo(cluster, leader, origin, {
      broadcast: batchCodec.encode(signed(cluster, origin, sequence, 30_000)),
    });
  await cluster.runFor(15_000);
  expect(seen.named).toBe(1);
  expect(seen.whole).toBeGreaterThan(10);
  expect(views(cluster)).toEqual([0]);
});

test("a leader can supply a batch that its origin has displaced from the leader's pool", async () => {
  const cluster = await startBroadcasting();
  const leader = cluster.leader();
  const origin = (leader + 1) % 7;
  handTo(cluster, leader, origin, { broadcast: batchCodec.encode(signed(cluster, origin, 0, 8000)) });
  handTo(cluster, leader, origin, { offer: 0 });
  cluster.overlay(leader).budget.hold(cluster.machine(origin).peer, LIMITS.peerBytes - 12_000, () => {});
  expect(await cluster.runToHeight(1, 10_000)).toBe(true);
  expect(views(cluster)).toEqual([0]);
});

test.each([
  ['nothing', {}, true],
  ['a long signature', { signature: new Uint8Array(200) }, false],
  ['more than a block holds', { transactions: new Uint8Array(64_200) }, false],
])('a broadcast batch with %s amiss', async (_, fields, isKept) => {
  const cluster = await startBroadcasting();
  handTo(cluster, 3, 4, { broadcast: batchCodec.encode({ ...signed(cluster, 4, 0, 10), ...fields }) });
  await cluster.runFor(10);
  expect(cluster.overlay(3).budget.heldBy(cluster.machine(4).peer) > 0).toBe(isKept);
});

test('a member gets a batch once, however often it asks', async () => {
  const cluster = await startBroadcasting();
  await commit(cluster, 3, ['wanted']);
  let copies = 0;
  filterMessages(cluster, ({ broadcast }) => !broadcast || ++copies);
  const gaps = [{ block: cluster.logs[3][0].hash, places: [0, 0] }];
  for (let count = 0; count < 5; count++) handTo(cluster, 3, 4, { getBatches: { gaps } });
  await cluster.runFor(2000);
  expect(copies).toBe(1);
});

test('a member that asks for every batch gets a ration from a busy one', async () => {
  const cluster = await startBroadcasting();
  const [asker, holder] = cluster.overlay(0).status().tree.levels.at(-1);
  load(cluster);
  await cluster.runFor(5000);
  cluster.overlay(asker).on('delivery', ({ payload }) => {
    const { header, names } = outlineCodec.decode(payload);
    const gaps = [{ block: sha256(header), places: [...names.keys()] }];
    sendFrame(cluster, asker, holder, direct({ getBatches: { gaps } }));
  });
  const sent = range(7).map(() => 0);
  filterMessages(cluster, ({ broadcast }, from, to) => {
    if (from === holder) sent[to] += broadcast?.length ?? 0;
    return true;
  });
  await cluster.runFor(20_000);
  const extra = (sent[asker] - sent[0]) / 20_000 / (125 / 6);
  expect(extra).toBeGreaterThan(LOG_LIMITS.supplyShare);
  expect(extra).toBeLessThan(2 * LOG_LIMITS.supplyShare);
});

test('a member that says that it is away is left out for five seconds', async () => {
  const cluster = await startBroadcasting();
  let copies = 0;
  filterMessages(cluster, ({ broadcast }, from, to) => {
    if (broadcast && from === 3 && to === 4) copies++;
    return true;
  });
  sendFrame(cluster, 4, 3, direct({ away: true }));
  await cluster.runFor(LOG_LIMITS.awayMs - 200);
  cluster.submit(3, 'first');
  await cluster.runFor(100);
  expect(copies).toBe(0);
  await cluster.runFor(200);
  cluster.submit(3, 'second');
  await cluster.runFor(100);
  expect(copies).toBe(1);
  expect(await commit(cluster, 4, ['third'])).toHaveLength(1);
});
