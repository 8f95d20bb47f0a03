import { expect, test } from 'vitest';
import { HotStuffCluster } from '../../src/simulator/index.js';
import { seededRandom } from '../../src/runtime/index.js';
import { Faults } from '../../src/simulator/scenario/faults.js';
import { parseScenario, runScenario } from '../../src/simulator/scenario/index.js';

const scenario = (fields) =>
  parseScenario(
    `{ members: 7, fanout: 2, rtt: 200ms, bandwidth: 1Mbit, block: 16KB, ${fields} }`,
    'test.yaml',
    () => '',
  );

test('a seed replays a scenario exactly, and another gives another run', async () => {
  const faulty = scenario('jitter: 30ms, duration: 6s, faults: [{ at: 2s, for: 2s, crash: follower }]');
  const first = await runScenario(faulty);
  expect(first.blocks).toBeGreaterThan(0);
  expect(await runScenario(faulty)).toEqual(first);
  expect((await runScenario({ ...faulty, seed: 2 })).longestPauseMs).not.toBe(first.longestPauseMs);
});

test('a power cut shows as a pause, loses nothing, and fails an expectation of none', async () => {
  const outcome = await runScenario(
    scenario('duration: 20s, faults: [{ at: 4s, for: 3s, crash: all }], expect: { longestPause: 2s }'),
  );
  expect(outcome.failures).toEqual([
    expect.stringMatching(/^the longest pause is [\d.]+ ms, above 2000 ms$/),
  ]);
  expect(outcome.timeline[5].blocksPerSecond).toBe(0);
  expect(outcome.events[1]).toMatchObject({ what: 'end of crash', recoveryMs: expect.any(Number) });
});

test('an offered load is carried, with receipts, and nothing more', async () => {
  const outcome = await runScenario(scenario('duration: 15s, load: even, offered: 10%'));
  expect(outcome).toMatchObject({ load: 'even', offered: 0.1, failures: [] });
  expect(outcome.linkShare).toSatisfy((share) => share > 0.06 && share < 0.11);
  expect(outcome.receiptLatencyMs.p50).toSatisfy((ms) => ms > 600 && ms <= outcome.receiptLatencyMs.p99);
});

test('a full even load comes back after a power cut has swallowed its calls', async () => {
  const outcome = await runScenario(
    scenario('duration: 60s, load: even, faults: [{ at: 12s, for: 1s, crash: all }]'),
  );
  expect(outcome.failures).toEqual([]);
  const lastSeconds = outcome.timeline.slice(-10).map(({ payloadBitsPerSecond }) => payloadBitsPerSecond);
  expect(lastSeconds.reduce((sum, rate) => sum + rate) / 10).toBeGreaterThan(
    0.5 * outcome.limitBitsPerSecond,
  );
});

test('a transaction that waits behind a long queue is not called lost', async () => {
  const text =
    'members: 7\nshape: star\nrtt: 200ms\nbandwidth: 100kbit\nblock: 4KB\nduration: 40s\nload: even\noffered: 100%';
  const outcome = await runScenario(parseScenario(text, 'test.yaml', () => ''));
  expect(outcome.clients.slowestMs).toBeGreaterThan(130_000);
  expect(outcome.failures).toEqual([]);
});

test('overlapping faults end one by one', async () => {
  const { topology, faults: timed } = scenario(`duration: 10s, faults: [
    { at: 1s, for: 4s, slow: 1, bandwidth: 5kbit }, { at: 2s, for: 1s, slow: 1, delay: 7ms },
    { at: 1s, for: 1s, crash: 2 }, { at: 1s, crash: 2 }, { at: 4s, restart: crashed },
    { at: 1s, misbehave: 3, as: hang }, { at: 4s, heal: 3 }]`);
  const cluster = await HotStuffCluster.start({ topology });
  const faults = new Faults(cluster, seededRandom(1));
  for (const fault of timed) faults.schedule(fault);
  const [, slow, crashed, hung] = cluster.machines;
  const states = [];
  for (const stepMs of [2500, 1000, 2000]) {
    await cluster.runFor(stepMs);
    states.push([slow.uplink.bitsPerSecond, slow.delayMs, crashed.state, hung.state]);
  }
  expect(states).toEqual([
    [5000, 7, 'dead', 'hung'],
    [5000, 0, 'dead', 'hung'],
    [1e6, 0, 'running', 'running'],
  ]);
});
