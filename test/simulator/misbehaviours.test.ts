import { expect, test } from 'vitest';
import { equalBytes } from '../../src/runtime/index.js';
import { parseScenario, runScenario } from '../../src/simulator/scenario/index.js';

/** Runs 13 members, and notes the overlay's events that show how the others coped. */
async function run(faults, settings = '') {
  const text = `{ members: 13, fanout: 3, rtt: 200ms, bandwidth: 1Mbit, block: 8KB, ${settings} faults: [${faults}] }`;
  const seen = new Set();
  const payloads = new Map();
  const latencies = [];
  const watch = ({ overlay }) => {
    overlay.on('fallback', ({ kind }) => seen.add(kind));
    overlay.on('refusal', ({ reason }) => seen.add(reason));
    overlay.on('delivery', ({ round, payload }) => {
      const key = `${round.view} ${round.sequence}`;
      if (!equalBytes(payloads.get(key) ?? payload, payload)) seen.add('rival payloads');
      payloads.set(key, payload);
    });
    overlay.on('round', ({ role, latencyMs }) => role === 'collector' && latencies.push(latencyMs));
  };
  const scenario = parseScenario(text, 'test.yaml', () => '');
  const outcome = await runScenario(scenario, { prepare: (cluster) => cluster.on('start', watch) });
  expect(outcome.failures).toEqual([]);
  expect(outcome.clients.accepted).toBeGreaterThan(5);
  const lateBlocks = outcome.timeline.slice(-3).reduce((sum, point) => sum + point.blocksPerSecond, 0);
  return { ...outcome, seen: [...seen], latencies, lateBlocks };
}

test.each([
  ['hang', 'fetch'],
  ['drop-payload', 'fetch'],
  ['drop-votes', 'foster'],
  ['swallow-votes', 'second-chance'],
  ['bad-sums', 'signature'],
  ['garbage', 'malformed'],
  ['bad-signatures', 'signature'],
  ['flood', 'malformed'],
])('a relay that tries %s costs no view and no correct vote', async (name, sign) => {
  const outcome = await run(`{ at: 2s, misbehave: relay, as: ${name} }`, 'duration: 10s,');
  expect(outcome.seen).toContain(sign);
  expect(outcome).toMatchObject({ viewChanges: 0, inclusion: 1 });
  expect(outcome.lateBlocks).toBeGreaterThan(6);
});

test('nobody follows a member into the far future', async () => {
  const outcome = await run('{ at: 2s, misbehave: leaf, as: far-future }', 'duration: 8s,');
  expect(outcome).toMatchObject({ views: [], inclusion: 1 });
  expect(outcome.lateBlocks).toBeGreaterThan(6);
});

test('a relay that answers at the last moment cannot stretch the timer without end', async () => {
  const outcome = await run('{ at: 1s, misbehave: relay, as: last-moment }', 'duration: 20s,');
  expect(outcome).toMatchObject({ viewChanges: 0, inclusion: 1 });
  expect(outcome.seen).toContain('second-chance');
  expect(Math.max(...outcome.latencies)).toBeLessThan(2000);
});

test.each([
  ['equivocate', 'tree', 'rival payloads'],
  ['inconsistent-stripes', 'striped', 'encoding'],
])('a leader that tries %s is replaced, and the log does not fork', async (name, shape, sign) => {
  const outcome = await run(`{ at: 2s, misbehave: leader, as: ${name} }`, `duration: 16s, shape: ${shape},`);
  expect(outcome.seen).toContain(sign);
  expect(outcome.seen.includes('rival payloads')).toBe(name === 'equivocate');
  expect(outcome.viewChanges).toBeGreaterThan(0);
  expect(outcome.inclusion).toBe(1);
  expect(outcome.lateBlocks).toBeGreaterThan(6);
});

test('a leader that censors is replaced while it still misbehaves', async () => {
  const outcome = await run('{ at: 2s, misbehave: leader, as: censor }', 'duration: 30s,');
  expect(outcome).toMatchObject({ viewChanges: 1, inclusion: 1 });
  expect(outcome.clients.slowestMs).toBeLessThan(25_000);
});
