import { expect, test } from 'vitest';
import { findForks, findLostOrRepeated } from '../../src/simulator/measuring/checkers.js';

const log = (...tags) => tags.map((tag, at) => ({ height: at + 1, hash: Uint8Array.of(tag) }));

test('logs of different lengths agree, and a different block at one height is a fork', () => {
  expect(findForks([log(1, 2, 3), log(1), []])).toEqual([]);
  expect(findForks([log(1, 2, 3), log(1, 9)])).toEqual([
    'fork at height 2: member 0 has 02, member 1 has 09',
  ]);
  expect(findForks([log(1, 2), log(1, 9)], [0])).toEqual([]);
});

test('a height that is committed twice is a fault', () => {
  expect(findForks([[...log(1, 2), ...log(1)]])).toEqual(['member 0 committed height 1 after height 2']);
});

test('each accepted transaction must be in the log as often as it was accepted', () => {
  expect(findLostOrRepeated('aabu', 'aba', 'uv')).toEqual([]);
  expect(findLostOrRepeated('abbxuu', 'aab', 'u')).toEqual([
    'lost: a',
    'repeated: b',
    'invented: x',
    'repeated: u',
  ]);
});
