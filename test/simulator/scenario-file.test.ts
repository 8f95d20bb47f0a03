import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { seededRandom, TawaError } from '../../src/runtime/index.js';
import { parseScenario } from '../../src/simulator/scenario/index.js';

const ZONES = 'zones: { east: { members: 4 }, west: { members: 3 } }';
const parse = (text) => parseScenario(text, 'run.yaml', () => ZONES);
const withFault = (fault) => `members: 7\nduration: 10s\nfaults:\n  - { at: 1s, ${fault} }`;
const READY = readdirSync('scenarios').map((name) => readFileSync(`scenarios/${name}`, 'utf8'));

test('a fault is read with its time, members and link', () => {
  expect(parse(withFault('for: 500ms, slow: [2, member-3, Leader, 2 leaves], loss: 5%')).faults).toEqual([
    {
      atMs: 1000,
      forMs: 500,
      action: { kind: 'slow', loss: 0.05 },
      members: [
        { kind: 'index', member: 2 },
        { kind: 'index', member: 3 },
        { kind: 'leader', count: 1 },
        { kind: 'leaf', count: 2 },
      ],
    },
  ]);
});

test("a scenario's own settings win over its topology's", () => {
  const { topology } = parse('topology: zones.yaml\nduration: 1s\nshape: star\nblock: 1KB');
  expect(topology).toMatchObject({
    shape: 'star',
    payloadBytes: 1000,
    zones: [{ name: 'east' }, { name: 'west' }],
  });
});

test.each([
  ['duration: 1s', /either members or a topology/],
  ['members: 4\nduration: 0s', /:2: duration: must be above zero/],
  ['members: 4\nduration: 1s\nblock: 100B', /:3: block: .*does not fit/],
  ['members: 4\nduration: 1s\ntopology: zones.yaml', /:1: members: comes from the topology/],
  ['topology: zones.yaml\nduration: 5s\nfaults: [{ at: 1s, crash: zone wets }]', /no zone "wets".*"west"/],
  ['members: 4\nduration: 1s\nfaults: [{ at: 1s, crash: 0 }]', /at: is not before the end/],
  ['members: 4\nduration: 1s\nload: evenly', /:3: load: .*even/],
  ['members: 4\nduration: 1s\noffered: 70%', /:3: offered: .*no limit/],
  ['members: 4\nduration: 1s\nbandwidth: 1Mbit\noffered: 0%', /:4: offered: .*above 0%/],
  ['members: 4\nduration: 1s\nbandwidth: 1Mbit\noffered: 70', /:4: offered: .*not a share/],
  [withFault('crash: 7'), /:4: faults\[0\].crash: there is no member 7/],
  [withFault('crash: 8 members'), /only 7 members/],
  [withFault('crash: relays'), /names no members/],
  [withFault('crahs: 1'), /did you mean "crash"/],
  [withFault('for: 1s'), /needs one of crash/],
  [withFault('crash: 1, slow: 2'), /an entry of its own/],
  [withFault('crash: 1, loss: 1%'), /loss: goes only with slow/],
  [withFault('slow: 1'), /needs a bandwidth/],
  [withFault('slow: 1, loss: 5'), /not a share/],
  [withFault('misbehave: 1'), /needs "as"/],
  [withFault('misbehave: 1, as: bad-sum'), /bad-sums/],
])('%j is refused with its cause', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('a damaged scenario is read or refused, and never crashes the parser', () => {
  const random = seededRandom('scenarios');
  const pick = (items) => items[random.below(items.length)];
  const junk = [
    '',
    '0',
    '-1',
    '1e99',
    '[]',
    '{}',
    'null',
    'all',
    '__proto__',
    '\n',
    ':',
    '9999999999 relays',
  ];
  for (const text of READY) expect(parse(text).faults.length).toBeGreaterThan(0);
  for (let trial = 0; trial < 400; trial++) {
    const words = pick(READY).split(/(\s+)/);
    try {
      parse(words.with(random.below(words.length), pick([...junk, ...words])).join(''));
    } catch (error) {
      expect(error).toBeInstanceOf(TawaError);
    }
  }
});
