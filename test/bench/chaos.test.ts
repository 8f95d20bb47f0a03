import { expect, test } from 'vitest';
import { runChaos } from '../../bench/lab/chaos-run.js';
import { whyNoNamespaces } from '../../bench/lab/namespaces.js';
import { judgeLogs, judgeSignatures, levelling } from '../../bench/lab/verdicts.js';

const obstacle = whyNoNamespaces();

test('kills and partitions of real nodes lose nothing acknowledged and cause no double signature', async ({
  skip,
}) => {
  skip(obstacle !== undefined, obstacle);
  const deck = ['killAll', 'killLeader', 'partition', 'partition'];
  const result = await runChaos({ members: 4, faults: 4, seed: 1, deck });
  expect(result.failures).toEqual([]);
  expect(result.faults).toMatchObject({ killAll: 1, killLeader: 1, partition: 2 });
  expect(result.acknowledged).toBeGreaterThan(0);
}, 300_000);

test('two digests for one round are a double signature; a repeat or a cut line is not', () => {
  const [one, other] = ['a', 'b'].map((digit) => digit.repeat(64));
  const lines = [
    `1 vote 0/2/3/0=${one}`,
    `1 vote 0/2/3/0=${one}`,
    '1 vote 0/2/3/0=aa',
    `2 vote 0/2/3/0=${other}`,
  ];
  expect(judgeSignatures(lines)).toEqual({ statements: 2, failures: [] });
  expect(judgeSignatures([...lines, `1 vote 0/2/3/0=${other}`]).failures).toEqual([
    'double signature by member 1 vote 0/2/3/0',
  ]);
});

test('a log that loses, repeats, moves or invents a transaction is caught', () => {
  const promises = { acknowledged: new Map([['paid', { height: 1, index: 0 }]]), unsure: new Set(['maybe']) };
  const judge = (...names: string[]) =>
    judgeLogs([[{ height: 1, hash: Buffer.alloc(32), names }]], promises).join();
  expect([judge('paid'), judge('paid', 'maybe')]).toEqual(['', '']);
  expect(judge()).toMatch(/lost: paid/);
  expect(judge('paid', 'maybe', 'maybe')).toMatch(/repeated: maybe/);
  expect(judge('maybe', 'paid')).toMatch(/misplaced: paid/);
  expect(judge('paid', 'forged')).toMatch(/invented: forged/);
});

test('a sawtooth after a warm-up levels off, and a slow leak does not', () => {
  const sawtooth = Array.from({ length: 240 }, (_, at) => Math.min(at * 5, 120) + (at % 16));
  expect(levelling(sawtooth, 2).level).toBe(true);
  expect(
    levelling(
      sawtooth.map((value, at) => value + at / 6),
      2,
    ).level,
  ).toBe(false);
});
