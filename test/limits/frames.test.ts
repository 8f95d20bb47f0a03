/** What one call or one peer's frames may hold, and what happens to a peer that goes further. */
import { expect, test, vi } from 'vitest';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { sha256 } from '../../src/runtime/index.js';
import { DIGEST, partOf, range } from '../failure-cases/support.js';
import { roundAt } from '../overlay/support.js';
import { arrive, bareCluster, MIB, statesOf, watch } from './support.js';

/** Whether member 0 takes a direct message from `from`. */
function isHeard(cluster, from) {
  let heard = false;
  const stop = cluster.overlay(0).on('message', () => (heard = true));
  arrive(cluster, from, 0, { direct: Uint8Array.of(1) });
  stop();
  return heard;
}

/** Whether member 1 is still heard after the frame. */
function isTolerated(frameOf) {
  const cluster = bareCluster();
  arrive(cluster, 1, 0, frameOf(cluster));
  return isHeard(cluster, 1);
}

function reportOf({ genesis }, round, members, digests = [DIGEST]) {
  const parts = digests.map((digest) => partOf(genesis.committee, round, members, digest));
  return { report: { ...round, parts } };
}

function alteredReport(cluster, alter) {
  const frame = reportOf(cluster, roundAt(0), [1, 2, 3]);
  alter(frame.report.parts[0]);
  return frame;
}

test.each([
  ['a malformed frame', () => Uint8Array.of(0xff)],
  ['a bad signature', (cluster) => alteredReport(cluster, (part) => (part.digest = sha256('not signed')))],
])('the overlay ignores a peer for 30 seconds after %s, and no other', async (_, frameOf) => {
  const cluster = bareCluster();
  cluster.overlay(0).aggregate(roundAt(0));
  arrive(cluster, 1, 0, frameOf(cluster));
  await cluster.runFor(29_999);
  expect([isHeard(cluster, 1), isHeard(cluster, 2)]).toEqual([false, true]);
  await cluster.runFor(2);
  expect(isHeard(cluster, 1)).toBe(true);
});

test('a payload of 4 MiB is delivered, and a larger one is refused', async () => {
  const cluster = bareCluster();
  const delivered = [];
  cluster.overlay(1).on('delivery', ({ payload }) => delivered.push(payload.length));
  const calls = [4 * MIB + 1, 4 * MIB].map((bytes, sequence) =>
    watch(cluster.overlay(0).disseminate({ epoch: 0, view: 0, sequence, payload: new Uint8Array(bytes) })),
  );
  await cluster.runFor(5000);
  expect([statesOf(calls), delivered]).toEqual([['invalid', 'done'], [4 * MIB]]);
});

test.each([
  ['control', MIB - 64],
  ['payload', 6 * MIB - 64],
])('the largest direct message arrives on the %s lane, and a larger one is refused', async (lane, most) => {
  const cluster = bareCluster();
  const received = [];
  cluster.overlay(1).on('message', ({ body }) => received.push(body.length));
  const send = (bytes) => cluster.overlay(0).send(cluster.machine(1).peer, new Uint8Array(bytes), lane);
  expect(() => send(most + 1)).toThrow(expect.objectContaining({ code: 'invalid' }));
  send(most);
  await cluster.runFor(5000);
  expect(received).toEqual([most]);
});

test('a sequence has 16 phases, for a host and for a peer', async () => {
  const cluster = bareCluster();
  const votes = [15, 16].map((phase) => watch(cluster.overlay(0).vote(roundAt(0, phase), DIGEST)));
  await cluster.runFor(1);
  expect(statesOf(votes)).toEqual(['done', 'invalid']);
  for (const frameIn of [
    (phase) => (cluster) => reportOf(cluster, roundAt(0, phase), [1]),
    (phase) => () => ({ secondChance: { ...roundAt(0, phase), holders: [] } }),
  ])
    expect([15, 16].map(frameIn).map(isTolerated)).toEqual([true, false]);
});

test('a report names at most four digests', () => {
  const naming = (count) => (cluster) =>
    reportOf(
      cluster,
      roundAt(0),
      [1],
      range(count).map((at) => sha256(`digest ${at}`)),
    );
  expect([4, 5].map(naming).map(isTolerated)).toEqual([true, false]);
});

test("a peer's seventeenth report in a round is dropped", async () => {
  for (const [earlier, outcome] of [
    [15, 'done'],
    [16, 'pending'],
  ]) {
    const cluster = bareCluster();
    const round = roundAt(0);
    const quorum = watch(cluster.overlay(0).aggregate(round).quorum);
    for (const at of range(earlier)) arrive(cluster, 1, 0, reportOf(cluster, round, [1], [sha256(`${at}`)]));
    arrive(cluster, 1, 0, reportOf(cluster, round, [1, 2, 3]));
    await cluster.runFor(1000);
    expect([quorum.state, isHeard(cluster, 1)]).toEqual([outcome, true]);
  }
});

test('a report counts a vote at most 1,024 times', () => {
  const counting = (times) => (cluster) => alteredReport(cluster, (part) => (part.signers.usual = times));
  expect([1024, 1025].map(counting).map(isTolerated)).toEqual([true, false]);
});

test('unknown fields take at most 256 bytes of a frame', () => {
  // Field 31, whose tag and length take two bytes each.
  const padded = (bytes) => () =>
    Buffer.concat([
      frameCodec.encode({ epoch: 0, viewQuery: true }),
      Uint8Array.of(0xfa, 0x01, ((bytes - 4) & 0x7f) | 0x80, (bytes - 4) >> 7),
      new Uint8Array(bytes - 4),
    ]);
  expect([256, 257].map(padded).map(isTolerated)).toEqual([true, false]);
});

test("256 frames wait for their view, and a further one displaces only that peer's oldest", async () => {
  for (const [count, oldest] of [
    [256, 'done'],
    [257, 'pending'],
  ]) {
    const cluster = bareCluster();
    const park = (from, sequence) =>
      arrive(cluster, from, 0, reportOf(cluster, roundAt(sequence, 0, 1), [1, 2, 3]));
    park(2, 1000);
    for (const sequence of range(count)) park(1, sequence);
    const overlay = cluster.overlay(0);
    overlay.enterView({ epoch: 0, view: 1, leader: 0 });
    const quorums = [1000, 0, 1].map((sequence) => watch(overlay.aggregate(roundAt(sequence, 0, 1)).quorum));
    await cluster.runFor(1000);
    expect(statesOf(quorums)).toEqual(['done', oldest, 'done']);
  }
});

test('rounds that a peer makes up cost a relay 20 checks a second', async () => {
  const checks = [];
  const cluster = bareCluster({
    members: 7,
    shape: 'tree',
    fanout: 2,
    host: (_overlay, { id }, { cryptography }) => (checks[id] = vi.spyOn(cryptography, 'sumAndVerify')),
  });
  const { tree } = cluster.overlay(0).status();
  const [relay] = tree.childrenOf(tree.root);
  const children = tree.childrenOf(relay);
  let sequence = 0;
  async function checksFor(rounds, waitMs) {
    checks[relay].mockClear();
    for (const round of range(rounds).map(() => roundAt(sequence++)))
      for (const child of children) arrive(cluster, child, relay, reportOf(cluster, round, [child]));
    await cluster.runFor(waitMs);
    return checks[relay].mock.calls.length;
  }
  expect([await checksFor(21, 500), await checksFor(21, 1000), await checksFor(21, 1)]).toEqual([20, 10, 20]);
});
