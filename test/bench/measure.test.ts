import { describe, expect, test } from 'vitest';
import { measure } from '../../src/bench/measure.js';
import { planBench } from '../../src/bench/plan.js';
import { createLoad } from '../../src/simulator/measuring/load.js';
import { ratePerSecond } from '../../src/simulator/measuring/statistics.js';
import { Trace } from '../../src/simulator/measuring/trace.js';

const LINKS = { members: 100, rttMs: 200, bitsPerSecond: 25e6 };

describe('a rate', () => {
  /** Five blocks at once, every second. */
  const bursts = (seconds) =>
    Array.from({ length: seconds * 5 }, (_, at) => ({ atMs: 1000 * Math.floor(at / 5) + (at % 5) }));

  test('does not depend on where the window falls among bursts', () => {
    for (let fromMs = 2000; fromMs < 3000; fromMs += 111) {
      expect(ratePerSecond(bursts(20), { fromMs, toMs: fromMs + 3500 }, () => 1)).toBeCloseTo(5);
    }
  });

  test('falls if commits stop before the window ends, or begin late', () => {
    expect(ratePerSecond(bursts(6), { fromMs: 500, toMs: 10_500 }, () => 1)).toBeLessThan(3);
    expect(ratePerSecond(bursts(20), { fromMs: -5000, toMs: 5000 }, () => 1)).toBeLessThan(3);
    expect(ratePerSecond([], { fromMs: 0, toMs: 1000 }, () => 1)).toBe(0);
  });
});

test('figures come from the members that do not lead, within the window', () => {
  const trace = new Trace();
  for (let height = 1; height <= 100; height++) {
    const block = {
      height,
      hash: `${height}`,
      proposer: 0,
      transactions: 10,
      payloadBytes: 31_250,
      closings: [2],
    };
    trace.proposal(block.hash, height * 100);
    for (const [member, afterMs] of [50, 300, 400].entries())
      trace.commit(member, block, height * 100 + afterMs);
  }
  const cpuMs = new Map([400, 100, 100].entries());
  const { options } = planBench({ ...LINKS, shape: 'tree' });
  expect(measure({ trace, fromMs: 2000, toMs: 7000, cpuMs }, options)).toMatchObject({
    blocksPerSecond: 10,
    transactionsPerSecond: 100,
    linkShare: 0.1,
    commitLatencyMs: { p50: 300, p99: 400 },
    inclusion: 2 / 3,
    cpuMsPerBlock: { leader: 8, mean: 4 },
    warnings: [],
  });
});

describe('a plan', () => {
  const setting = (request) => planBench({ ...LINKS, fanout: 10, ...request }).setting;

  test("knows each shape's limit", () => {
    expect(setting({ shape: 'star' }).limit).toBeCloseTo(1 / 99);
    expect(setting({ shape: 'tree' }).limit).toBeCloseTo(1 / 10);
    expect(setting({ shape: 'striped' }).limit).toBeGreaterThan(0.5);
    expect(setting({ shape: 'tree', bitsPerSecond: undefined }).limit).toBeNull();
  });

  test('gives a star that takes seconds for a block the time for ten', () => {
    expect(setting({ shape: 'star', members: 400 }).durationMs).toBeGreaterThan(
      (10 * 399 * 32_000 * 8) / 25e3,
    );
  });

  test('crashes the same members for a seed in every shape, and never a third', () => {
    const crashed = (request) =>
      planBench({ ...LINKS, shape: 'tree', crash: 33, ...request }).options.crashed;
    expect(new Set(crashed({})).size).toBe(33);
    expect(crashed({ shape: 'star' })).toEqual(crashed({}));
    expect(crashed({ seed: 2 })).not.toEqual(crashed({}));
    expect(() => crashed({ crash: 34 })).toThrow('Crash at most 33');
    expect(() => crashed({ crash: 1000 })).toThrow('Crash at most 33');
  });
});

test('the load is full blocks of distinct transactions', () => {
  const loads = [createLoad(100, 8, 1), createLoad(100, 8, 2)];
  const transactions = [...loads, ...loads].flatMap((load) => load().map((bytes) => bytes.join()));
  expect(new Set(transactions).size).toBe(4 * 12);
});
