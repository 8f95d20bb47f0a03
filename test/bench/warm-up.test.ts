import { expect, test } from 'vitest';
import { WarmUp } from '../../src/bench/real/warm-up.js';

/** Follows a committee whose rate, in blocks a second, is a function of the second. */
function warm(rateAt, { cpuShare = 0.1, plannedMs = 1000, offered } = {}) {
  const blocksBy = (atMs) =>
    Array.from({ length: Math.round(atMs / 100) }, (_, tenth) => rateAt(tenth / 10) / 10).reduce(
      (sum, blocks) => sum + blocks,
      0,
    );
  const payloadBitsPerSecond = ({ fromMs, toMs }) =>
    (1000 * (blocksBy(toMs) - blocksBy(fromMs))) / (Math.round(toMs / 100) - Math.round(fromMs / 100)) / 100;
  const warmUp = new WarmUp(0, plannedMs, offered);
  let nowMs = 0;
  while (!warmUp.isOver({ nowMs, blocks: blocksBy(nowMs), cpuShare, payloadBitsPerSecond })) nowMs += 1000;
  return { seconds: nowMs / 1000, warnings: (rate = rateAt(nowMs / 1000)) => warmUp.warnings(rate) };
}

test('a level rate on an idle machine needs only the planned time', () => {
  const { seconds, warnings } = warm(() => 0.5, { plannedMs: 20_000 });
  expect([seconds, warnings()]).toEqual([20, []]);
});

test('a rising rate is followed to its top', () => {
  const { seconds, warnings } = warm((second) => Math.min(40, 10 + second));
  expect(seconds).toSatisfy((value) => value > 30 && value < 90);
  expect(warnings()).toEqual([]);
});

test('a low, level start on a busy machine is not taken for the top', () => {
  const rateAt = (second) => (second < 40 ? 0.5 : 2);
  expect(warm(rateAt).seconds).toBeLessThan(40);
  expect(warm(rateAt, { cpuShare: 0.9 }).seconds).toSatisfy((value) => value > 60 && value < 180);
});

test('a queue that the start left is worked off first', () => {
  expect(warm((second) => (second < 30 ? 12 : 10), { offered: 10 }).seconds).toBeGreaterThan(30);
});

test.each([
  ['rises without end', (second) => 1 + second],
  ['falls without end', (second) => 100 / (1 + second)],
  ['is zero', () => 0],
])('a rate that %s is given up on, with a warning', (_, rateAt) => {
  const { seconds, warnings } = warm(rateAt);
  expect([seconds, warnings()]).toEqual([180, [expect.stringContaining('not steady after 180 s')]]);
});

test('a rate that moves once the measuring has begun is warned of', () => {
  const { warnings } = warm(() => 10);
  expect([7, 11, 13].map((rate) => warnings(rate).length)).toEqual([1, 0, 1]);
});
