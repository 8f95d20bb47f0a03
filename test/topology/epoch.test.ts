import { expect, test } from 'vitest';
import { seededRandom, TawaError } from '../../src/runtime/index.js';
import { createEpoch, decodeEpoch, NAMED_HEURISTICS, uniformTopology } from '../../src/topology/index.js';
import { fromSettings, readyFile } from './maps.js';
import { committeeFor, epochFor, range, treeOf } from './support.js';

const topology = { ...readyFile('six-regions'), heuristic: NAMED_HEURISTICS['quorum-latency'] };
const epoch = epochFor(topology);
const edited = (from: string, to: string) =>
  Buffer.from(Buffer.from(epoch.config).toString().replace(from, to));

test('a configuration carries everything that the trees depend on', () => {
  const decoded = decodeEpoch(epoch.config);
  expect(decoded.hash).toEqual(epoch.hash);
  expect(decoded.topology).toEqual(epoch.topology);
  for (const view of range(8)) expect(treeOf(decoded, view).parents).toEqual(treeOf(epoch, view).parents);
  expect(epochFor({ ...topology, seed: 1 }).hash).not.toEqual(epoch.hash);
});

test('an epoch takes its members from the committee, not from the topology', () => {
  const other = { ...topology, zones: topology.zones.map((zone) => ({ ...zone, members: 1 })) };
  expect(createEpoch(epoch.committee, other).hash).toEqual(epoch.hash);
  expect(treeOf(createEpoch(epoch.committee, uniformTopology({ members: 4 }))).size).toBe(43);
});

test('a member in an unknown zone is named', () => {
  const committee = committeeFor(fromSettings({ zones: { Iowa: { members: 1 }, sidney: { members: 1 } } }));
  expect(() => createEpoch(committee, topology)).toThrow(
    /"member-1" is in the zone "sidney".*did you mean "sydney"/,
  );
});

test('only the canonical form of a known version is accepted', () => {
  expect(() => decodeEpoch(edited('{', '{ '))).toThrow('not in canonical form');
  expect(() => decodeEpoch(edited('"version":1', '"version":2'))).toThrow('has version 2');
  expect(() => decodeEpoch(edited('[1,38,', '[1,'))).toThrow('one row and one column');
  expect(() => decodeEpoch(Buffer.from('null'))).toThrow('has no version');
});

test('a damaged configuration is refused or planned, never a crash', () => {
  const random = seededRandom('damage');
  const text = Buffer.from(epoch.config).toString();
  const start = text.indexOf('"topology"');
  let refused = 0;
  for (let run = 0; run < 200; run++) {
    const at = start + random.below(text.length - start);
    const damaged = text.slice(0, at) + '0123456789-,[]"'.charAt(random.below(16)) + text.slice(at + 1);
    try {
      expect(treeOf(decodeEpoch(Buffer.from(damaged))).size).toBe(43);
    } catch (error) {
      if (!(error instanceof TawaError)) throw error;
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(100);
});
