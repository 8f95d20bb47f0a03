import { describe, expect, test } from 'vitest';
import { formatCsv } from '../../src/bench/csv.js';
import { planBench } from '../../src/bench/plan.js';
import { isCarried, loadWarnings } from '../../src/bench/receipts.js';
import { runBench } from '../../src/bench/run.js';
import { compareShapes, tabulate } from '../../src/bench/table.js';
import { LOG_LIMITS } from '../../src/hotstuff/index.js';
import { LoadGenerator, misbehave, receiptLatencyOf } from '../../src/simulator/index.js';
import { Time } from '../../src/simulator/time/index.js';

/** The star's limit is a third of a link. */
const SMALL = { members: 4, shape: 'star', rttMs: 200, bitsPerSecond: 1e6, blockBytes: 16_000, load: 'even' };
const LARGE = { members: 100, shape: 'tree', fanout: 10, rttMs: 200, bitsPerSecond: 25e6, load: 'even' };

describe('the generator', () => {
  const WORKLOAD = { origins: [1, 2, 3, 5], transactionBytes: 8, transactionsPerCall: 3, intervalMs: 10 };

  /** `answer` says after how long a call gets its receipt. The first of all gets it at once. */
  async function generate({ seed = 1, backlogCalls = Infinity, answer = () => 5, lateMs = 0 } = {}) {
    const time = new Time();
    const sent = [];
    const target = {
      nowMs: () => time.nowMs,
      at: (atMs, action) => time.at(atMs + lateMs, action),
      leader: () => 0,
      submit(member, transactions) {
        const afterMs = sent.push(transactions) === 1 ? 0 : answer(member);
        return new Promise((resolve) => time.at(time.nowMs + afterMs, resolve));
      },
    };
    const { calls } = new LoadGenerator({ ...WORKLOAD, backlogCalls }, target, seed);
    await time.run(1999);
    return { calls, sent, members: calls.map(({ member }) => member) };
  }

  test('calls at equal intervals though nothing is answered, at each origin once in each turn', async () => {
    const { calls, sent, members } = await generate({ answer: () => Infinity });
    expect(calls.map(({ atMs }) => atMs)).toEqual(Array.from({ length: 200 }, (_, at) => at * 10));
    const turns = Array.from({ length: 50 }, (_, turn) => members.slice(4 * turn, 4 * turn + 4));
    for (const turn of turns) expect(turn.toSorted()).toEqual(WORKLOAD.origins);
    expect(new Set(turns.map(String)).size).toBeGreaterThan(10);
    expect(new Set(sent.flat().map(String)).size).toBe(600);
  });

  test('repeats its calls for a seed', async () => {
    const { members } = await generate();
    expect((await generate()).members).toEqual(members);
    expect((await generate({ seed: 2 })).members).not.toEqual(members);
  });

  test('leaves a silent origin no more than its backlog, and goes on at the others', async () => {
    const { calls } = await generate({ backlogCalls: 7, answer: (member) => (member === 3 ? Infinity : 5) });
    expect(calls.filter(({ latencyMs }) => latencyMs === undefined)).toHaveLength(7);
    expect(calls.filter(({ member }) => member === 5)).toHaveLength(50);
  });

  test('counts the time by which it was late', async () => {
    const { calls } = await generate({ lateMs: 100 });
    expect(receiptLatencyOf(calls.slice(1, 150)).p99).toBe(105);
  });

  test('records a refusal, and does not repeat the call', async () => {
    const answer = (member) => (member === 3 ? expect.unreachable() : 5);
    const { calls } = await generate({ answer });
    const refused = calls.slice(1).filter(({ member }) => member === 3);
    expect(new Set(refused.map(({ latencyMs }) => latencyMs))).toEqual(new Set([Infinity]));
    expect(calls).toHaveLength(200);
  });
});

test('a call that is refused or unanswered ranks as the slowest, and is warned of', () => {
  const calls = [10, 20, 30, Infinity, undefined].map((latencyMs) => ({ latencyMs }));
  expect(receiptLatencyOf(calls)).toEqual({ p50: 30, p99: null });
  expect(loadWarnings(calls, 0.5, { linkShare: 0.5, commitLatencyMs: {}, durationMs: 1000 })).toEqual([
    expect.stringContaining('Of 5 calls, 1 were refused and 1 had no receipt'),
  ]);
});

test('a short run may fall further short of what is offered than a long one, but not without end', () => {
  const carried = (linkShare, durationMs) =>
    isCarried({ linkShare, durationMs, commitLatencyMs: { p50: 2000 } }, 1);
  expect([carried(0.96, 60_000), carried(0.92, 60_000), carried(0.92, 5000), carried(0.8, 100)]).toEqual([
    true,
    false,
    true,
    false,
  ]);
});

test('shapes are compared by their payload, since blocks differ in size, and by what clients wait', () => {
  const run = (shape, blocksPerSecond, payloadBitsPerSecond, commitMs, receiptMs) => ({
    ...planBench({ ...SMALL, offered: 0.5 }).setting,
    ...{ shape, blocksPerSecond, payloadBitsPerSecond },
    ...{ commitLatencyMs: { p50: commitMs }, receiptLatencyMs: { p50: receiptMs } },
  });
  expect(compareShapes([run('star', 9, 100, 1, null), run('tree', 3, 200, 2, 3)])).toEqual([
    'tree commits the most (2 times star); tree has the lowest latency.',
  ]);
});

describe('a plan', () => {
  test('has the whole link as its limit only where all members broadcast', () => {
    const limit = (request) => planBench({ ...LARGE, ...request }).setting.limit;
    expect(limit({})).toBeCloseTo(0.1);
    expect(limit({ batches: 'broadcast' })).toBe(1);
    expect(limit({ batches: 'broadcast', load: 'leader' })).toBeCloseTo(0.1);
    expect(limit({ batches: 'broadcast', origins: [7] })).toBeCloseTo(0.1 + 1 / 99);
  });

  test('offers the same rate however many members are up', () => {
    const { workload, crashed } = planBench({ ...LARGE, offered: 0.7, crash: 10 }).options;
    expect((workload.transactionsPerCall * 256 * 8000) / workload.intervalMs).toBeCloseTo(0.7 * 25e6);
    expect(new Set([...workload.origins, ...crashed]).size).toBe(workload.origins.length + 10);
    expect(workload.origins).toHaveLength(90);
  });

  test('makes calls that fill blocks, and few of them for a backlog', () => {
    const workload = (request) =>
      planBench({ ...LARGE, members: 13, fanout: 3, ...request }).options.workload;
    for (const offered of [0.01, 0.1, 0.55, 1]) {
      const { transactionsPerCall: count } = workload({ offered });
      expect(Math.floor(125 / count) * count).toBeGreaterThan(110);
    }
    expect(workload({ offered: 1, bitsPerSecond: 100e6 }).transactionsPerCall % 125).toBe(0);
    expect(workload({ batches: 'broadcast' }).backlogCalls).toBeLessThan(16);
  });

  test("keeps a lone origin's backlog within its outbox", () => {
    const request = { ...LARGE, shape: 'striped', bitsPerSecond: 1e9, transactionBytes: 8, origins: [7] };
    const { transactionsPerCall, backlogCalls } = planBench(request).options.workload;
    const weight = backlogCalls * transactionsPerCall * (8 + LOG_LIMITS.transactionOverheadBytes);
    expect(weight / LOG_LIMITS.outboxBytes).toSatisfy((share) => share > 0.5 && share < 1);
  });

  test.each([
    [{ offered: 0 }, /above 0%/],
    [{ offered: 1.01 }, /at most 100%/],
    [{ offered: 0.5, bitsPerSecond: undefined }, /these links have no limit/],
    [{ origins: [1], load: 'leader' }, /Only an even load/],
    [{ origins: [] }, /at least one origin/],
    [{ origins: [1, 1] }, /only once/],
    [{ origins: [4] }, /Origin 4 is crashed, or is no member/],
  ])('refuses %j', (request, message) => {
    expect(() => planBench({ ...SMALL, ...request })).toThrow(message);
  });
});

describe('a simulated run', () => {
  test('carries what is offered, and a receipt takes longer than its commit', async () => {
    const result = await runBench({ ...SMALL, offered: 0.2 });
    expect(result).toMatchObject({ linkShare: expect.closeTo(0.2, 2), offered: 0.2, warnings: [] });
    expect(result.receiptLatencyMs.p50).toBeGreaterThan(result.commitLatencyMs.p50);
    expect(result.receiptLatencyMs.p99).toBeLessThan(2 * result.commitLatencyMs.p99);
    expect(tabulate([result])[0]).toContain('receipt p50');
  });

  test('says that it did not carry too much, and gives no latency that only the lucky had', async () => {
    const { warnings, receiptLatencyMs } = await runBench({ ...SMALL, offered: 1 });
    expect(warnings.join()).toMatch(/did not carry what was offered.*had no receipt/);
    expect(receiptLatencyMs.p99).toBeNull();
  });

  test('reaches the limit of its shape under full load, and passes it by broadcast', async () => {
    const { linkShare, limit, warnings } = await runBench(SMALL);
    expect(linkShare / limit).toSatisfy((share) => share > 0.85 && share < 1);
    expect(warnings).toEqual([]);
    expect((await runBench({ ...SMALL, batches: 'broadcast' })).linkShare).toBeGreaterThan(1.5 * limit);
  });

  test('says so if the backlog, not the committee, set its pace', async () => {
    const { warnings } = await runBench({ ...SMALL, backlogMs: 100 });
    expect(warnings).toEqual([expect.stringContaining('backlog hardly waited')]);
  });

  /** Who signed the committed batches, and who proposed them. */
  async function runWatched(request) {
    const [origins, ownBatches] = [new Set(), []];
    const watch = (cluster) => {
      cluster.on('commit', ({ event }) => {
        for (const { origin } of event.batches) {
          origins.add(cluster.genesis.committee.peers.indexOf(origin));
          ownBatches.push(origin === cluster.genesis.committee.peerOf(event.proposer));
        }
      });
      return [];
    };
    const result = await runBench({ ...SMALL, ...request, misbehave: watch });
    return { result, origins: [...origins], ownShare: ownBatches.filter(Boolean).length / ownBatches.length };
  }

  test('loads only the origins that it is given', async () => {
    expect((await runWatched({ origins: [2] })).origins).toEqual([2]);
  });

  test('offers a load at whichever member leads, and times no receipts there', async () => {
    const { result, origins, ownShare } = await runWatched({ load: 'leader', offered: 0.1, termBlocks: 20 });
    expect(result).toMatchObject({ linkShare: expect.closeTo(0.1, 1), receiptLatencyMs: null });
    expect(origins.length).toBeGreaterThan(1);
    expect(ownShare).toBeGreaterThan(0.75);
    expect(formatCsv('simulated', [result])).toMatch(
      /,blocks,warnings,batches,load,offered,receiptLatencyMs.p50,receiptLatencyMs.p99\n.*,to-leader,leader,0.1,,\n$/,
    );
  });

  test('takes no figure from a member that misbehaves', async () => {
    const hang = (cluster) => {
      cluster.at(5000, () => misbehave(cluster, 3, 'hang'));
      return [3];
    };
    const result = await runBench({ ...SMALL, offered: 0.16, misbehave: hang });
    expect(result).toMatchObject({ linkShare: expect.closeTo(0.12, 1.7), warnings: [] });
    expect(result.receiptLatencyMs.p99).toBeGreaterThan(0);
    await expect(runBench({ ...SMALL, misbehave: hang }, 'real')).rejects.toThrow('Only simulated');
  });
});
