/** How many rounds and views stay open, and for how long. A round that is closed without a quorum has `expired`. */
import { expect, test } from 'vitest';
import { partOf, range } from '../failure-cases/support.js';
import { roundAt, votingCluster } from '../overlay/support.js';
import { arrive, bareCluster, MIB, statesOf, watch } from './support.js';

function atLeader(init = {}) {
  const cluster = bareCluster(init);
  const leader = cluster.overlay(0);
  return {
    cluster,
    leader,
    enter: (view) => leader.enterView({ epoch: 0, view, leader: 0 }),
    open: (sequence, view = 0) => watch(leader.aggregate(roundAt(sequence, 0, view)).quorum),
    propose: (sequence, bytes = 1) =>
      watch(leader.disseminate({ epoch: 0, view: 0, sequence, payload: new Uint8Array(bytes) })),
  };
}

const placesOf = (state, watched) => [...watched.keys()].filter((at) => watched[at].state === state);

test('256 sequences stay open, and then the oldest of the earliest view closes', async () => {
  const { cluster, enter, open } = atLeader();
  [1, 2].forEach(enter);
  const rounds = [
    ...range(100).map((sequence) => open(sequence, 1)),
    ...range(56).map((sequence) => open(sequence, 0)),
    ...range(100).map((sequence) => open(sequence, 2)),
  ];
  await cluster.runFor(1);
  expect(placesOf('expired', rounds)).toEqual([]);
  open(100, 2);
  await cluster.runFor(1);
  expect(placesOf('expired', rounds)).toEqual([100]);
});

test('a view that fills half the room gives way before an earlier one', async () => {
  for (const [earlier, closed] of [
    [129, 0],
    [128, 128],
  ]) {
    const { cluster, enter, open } = atLeader();
    enter(1);
    const rounds = range(257).map((sequence) => open(sequence, sequence < earlier ? 0 : 1));
    await cluster.runFor(1);
    expect(placesOf('expired', rounds)).toEqual([closed]);
  }
});

test.each([
  ['the least', 1, 8],
  ['three pipelines', 3, 9],
  ['the most', 48, 12],
])('open sequences keep 32 MiB of payloads, or up to 48: %s', async (_name, depth, kept) => {
  const { cluster, leader, runRound } = votingCluster({ members: 2, overlay: { depth } });
  const laterPhases = [];
  for (const sequence of range(kept)) {
    await runRound(sequence, Buffer.alloc(4 * MIB));
    laterPhases.push(watch(leader.aggregate(roundAt(sequence, 1)).quorum));
  }
  await cluster.runFor(1);
  expect(placesOf('expired', laterPhases)).toEqual([]);
  await runRound(kept, Buffer.alloc(4 * MIB));
  expect(placesOf('expired', laterPhases)).toEqual([0]);
});

// Both lifetimes are looked at every five seconds.
test('a sequence closes after 120 seconds', async () => {
  const { cluster, open } = atLeader();
  const round = open(0);
  await cluster.runFor(120_000);
  expect(round.state).toBe('pending');
  await cluster.runFor(5001);
  expect(round.state).toBe('expired');
});

test('an earlier view closes after 30 seconds', async () => {
  const { cluster, enter, open } = atLeader();
  enter(1);
  const rounds = [open(0, 0), open(0, 1)];
  await cluster.runFor(30_000);
  expect(statesOf(rounds)).toEqual(['pending', 'pending']);
  await cluster.runFor(5001);
  expect(statesOf(rounds)).toEqual(['expired', 'pending']);
});

test('256 views stay open, and then the earliest closes', async () => {
  const { cluster, enter, open } = atLeader();
  for (const view of range(256)) enter(view);
  const rounds = [open(0, 0), open(0, 1)];
  await cluster.runFor(1);
  expect(statesOf(rounds)).toEqual(['pending', 'pending']);
  enter(256);
  await cluster.runFor(1);
  expect(statesOf(rounds)).toEqual(['expired', 'pending']);
});

test('a former leader gets 64 more payloads delivered', async () => {
  const { cluster, leader, runRound, deliveries } = votingCluster({ members: 4, shape: 'star' });
  cluster.overlay(3).enterView({ epoch: 0, view: 1 });
  for (const sequence of range(65)) await runRound(sequence);
  expect(leader.status().plan.view).toBe(0);
  expect(deliveries.filter(({ id }) => id === 3).map(({ sequence }) => sequence)).toEqual(range(64));
});

test('a round with a quorum closes after 160 later ones, although a vote is missing', async () => {
  const { cluster, leader } = atLeader();
  const certify = (sequence) => {
    const round = roundAt(sequence);
    const { closing } = leader.aggregate(round);
    arrive(cluster, 1, 0, {
      report: { ...round, parts: [partOf(cluster.genesis.committee, round, [0, 1, 2])] },
    });
    return watch(closing);
  };
  const closings = range(160).map(certify);
  await cluster.runFor(1);
  expect(placesOf('done', closings)).toEqual([]);
  certify(160);
  await cluster.runFor(1);
  expect(placesOf('done', closings)).toEqual([0]);
});

/** Nobody votes, and no round is given up within a second. */
const DEEP = { rttMs: 4000, overlay: { depth: 1000 } };

test('the pipeline takes 48 rounds, lets 64 calls wait, and refuses the next', async () => {
  const { cluster, propose } = atLeader(DEEP);
  const calls = range(49).map((sequence) => propose(sequence));
  await cluster.runFor(500);
  calls.push(...range(64).map((at) => propose(49 + at)));
  await cluster.runFor(500);
  expect(statesOf(calls)).toEqual([...Array(48).fill('done'), ...Array(64).fill('pending'), 'exhausted']);
});

test.each([
  ['by default', 6, undefined, false],
  ['half that with half the memory', 3, 64 * MIB, false],
  ['or 8 MiB without votes', 2, undefined, true],
])('a call waits once the pipeline holds 24 MiB, %s', async (_name, large, payloadMemoryBytes, unvoted) => {
  const overlay = { ...DEEP.overlay, payloadMemoryBytes };
  const { cluster, leader } = atLeader({ ...DEEP, members: 2, overlay });
  const sizes = [...Array(large - 1).fill(4 * MIB), 4 * MIB - 1, 1, 1];
  const calls = sizes.map((bytes, sequence) =>
    watch(leader.disseminate({ epoch: 0, view: 0, sequence, payload: new Uint8Array(bytes), unvoted })),
  );
  await cluster.runFor(500);
  expect(statesOf(calls)).toEqual([...Array(large + 1).fill('done'), 'pending']);
});
