import { describe, expect, test } from 'vitest';
import { Committee } from '../../src/committee/index.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import {
  createEpoch,
  type Epoch,
  forecaster,
  HEURISTIC_NAMES,
  type HeuristicName,
  NAMED_HEURISTICS,
  type Topology,
  type Tree,
  uniformTopology,
} from '../../src/topology/index.js';
import { fromSettings, randomLatency, readyFile } from './maps.js';
import { committeeFor, epochFor, innerOf, range, relaysOf, treeOf, viewPlan, widestOf } from './support.js';

const sixRegions = { ...readyFile('six-regions'), version: undefined };
const named = (name: HeuristicName, changes: Partial<Topology> = {}) =>
  epochFor({ ...sixRegions, heuristic: NAMED_HEURISTICS[name], ...changes });
const forecasts = (epoch: Epoch) => range(epoch.schedule.bins).map(forecaster(epoch));
const zoneOf = (epoch: Epoch, member: number) => epoch.committee.member(member).zone;
const withZone = (name: string, changes: object) =>
  sixRegions.zones.map((zone) => (zone.name === name ? { ...zone, ...changes } : zone));
const linksInto = (epoch: Epoch, tree: Tree, zone: string) =>
  tree.parents.filter(
    (parent, child) => parent !== null && zoneOf(epoch, child) === zone && zoneOf(epoch, parent) !== zone,
  );

/** Ten members at fanout 3: the root has a leaf, and two relays with three leaves each. Seven are a quorum. */
function bestOfTen(rtt: Topology['rttMs']) {
  let best = Infinity;
  for (const [root, one, other] of range(1000).map((n) => [
    n % 10,
    Math.floor(n / 10) % 10,
    Math.floor(n / 100),
  ])) {
    if (one >= other || root === one || root === other) continue;
    const leaves = range(10).filter((member) => ![root, one, other].includes(member));
    const finish = (relay: number, below: number[]) =>
      rtt[root][relay] + Math.max(...below.map((leaf) => rtt[relay][leaf]));
    for (const subset of range(128)) {
      const first = leaves.filter((_, at) => (subset >> at) & 1);
      if (first.length !== 3) continue;
      const rest = leaves.filter((leaf) => !first.includes(leaf));
      for (const direct of rest) {
        best = Math.min(
          best,
          Math.max(
            finish(one, first),
            finish(
              other,
              rest.filter((leaf) => leaf !== direct),
            ),
          ),
        );
      }
    }
  }
  return best;
}

describe("the thesis's heuristics", () => {
  test('each bin has a member of every region, and the best bin saves about 70% over random trees', () => {
    const epoch = named('generic');
    for (const view of range(5)) {
      expect(new Set(innerOf(treeOf(epoch, view)).map((member) => zoneOf(epoch, member))).size).toBe(6);
    }
    const best = Math.min(...forecasts(epoch).map((forecast) => forecast.roundTripQuorumMs));
    const random = range(40).map((seed) => forecaster(named('random', { seed }))(0).roundTripQuorumMs);
    expect(best).toBe(99);
    expect(random.reduce((sum, time) => sum + time) / random.length).toBeGreaterThan(best / 0.3);
  });

  test('the three ways to pick a root disagree where they should', () => {
    // "middle" is nearest to all, "crowd" to a quorum, and "wide" has the links.
    const latency = {
      middle: { crowd: 40, near: 45, wide: 100 },
      crowd: { near: 5, wide: 190 },
      near: { wide: 191 },
    };
    const bandwidth = {
      middle: { crowd: 10, near: 10, wide: 90 },
      crowd: { near: 10, wide: 90 },
      near: { wide: 90 },
    };
    const zones = Object.fromEntries(
      ['near', 'wide', 'crowd', 'middle'].map((name) => [name, { members: 5 }]),
    );
    const roots = ['average-latency', 'quorum-latency', 'bandwidth'].map((heuristic) => {
      const epoch = epochFor(fromSettings({ heuristic, fanout: 4, latency, bandwidth, zones }));
      return zoneOf(epoch, epoch.schedule.leaderOf(0));
    });
    expect(roots).toEqual(['middle', 'crowd', 'wide']);
  });

  test('with local dissemination, one link enters each region', () => {
    const epoch = named('local-dissemination');
    for (const { tree } of forecasts(epoch)) {
      for (const { name } of sixRegions.zones) {
        expect(linksInto(epoch, tree, name)).toHaveLength(name === zoneOf(epoch, tree.root) ? 0 : 1);
      }
    }
  });

  test('zones within the latency bound share one subtree', () => {
    const epoch = named('local-dissemination', { clusterMs: 35, zones: withZone('oregon', { fanout: 7 }) });
    const tree = treeOf(epoch);
    const tops = tree.childrenOf(tree.root).map((member) => zoneOf(epoch, member));
    expect(tops).toEqual(['oregon', 'iowa', 'belgium', 'taiwan', 'sydney']);
  });

  test('bandwidth-aware bins give a slow zone more relays, with fewer children each', () => {
    const zones = { fast: { members: 20, uplink: '80Mbit' }, slow: { members: 20, uplink: '24Mbit' } };
    const epoch = epochFor(fromSettings({ heuristic: 'bandwidth-aware', fanout: 10, payload: '1MB', zones }));
    const tree = treeOf(epoch);
    const slow = relaysOf(tree).filter((relay) => zoneOf(epoch, relay) === 'slow');
    expect(Math.max(...slow.map((relay) => tree.childrenOf(relay).length))).toBe(3);
    expect(slow.length).toBeGreaterThan(relaysOf(tree).length - slow.length);
  });
});

describe('auto', () => {
  test('reaches a quorum of the six regions in 83 ms, and the first tree is the best', () => {
    const all = forecasts(epochFor(sixRegions));
    expect(all).toHaveLength(6);
    expect(all[0].roundTripQuorumMs).toBe(83);
    expect(all[0].quorumMs).toBe(Math.min(...all.map((forecast) => forecast.quorumMs)));
  });

  test('finds the tree that trying every one finds', () => {
    const zones = Object.fromEntries(range(10).map((at) => [`city-${at}`, { members: 1 }]));
    for (const seed of range(6)) {
      const topology = fromSettings({ fanout: 3, payload: '0B', latency: randomLatency(10, seed), zones });
      const found = forecaster(epochFor(topology))(0).roundTripQuorumMs;
      expect(found).toBeLessThanOrEqual(bestOfTen(topology.rttMs) + 1);
    }
  });

  test.each(['datacenter', 'national', 'regional', 'global'])(
    'the first tree is the best in %s too',
    (name) => {
      const times = forecasts(epochFor({ ...readyFile(name), shape: 'tree' })).map(
        (forecast) => forecast.quorumMs,
      );
      expect(times[0]).toBe(Math.min(...times));
    },
  );

  test('picks the star where links are ample, and stripes where they are the limit', () => {
    const shapeFor = (changes: Partial<Topology>, members = 100) =>
      epochFor({
        ...uniformTopology({ members, shape: 'auto', rttMs: 200, bitsPerSecond: 25e6 }),
        ...changes,
      }).schedule.shape;
    expect(shapeFor({ payloadBytes: 200 })).toBe('star');
    expect(shapeFor({ payloadBytes: 200, fanout: 10 })).toBe('tree');
    expect(shapeFor({ payloadBytes: 200, goal: 'throughput' })).toBe('tree');
    expect(shapeFor({ goal: 'throughput' })).toBe('striped');
    expect(shapeFor({ payloadBytes: 200 }, 5000)).toBe('tree');
  });

  test('narrows and deepens a tree for throughput', () => {
    const topology = { ...readyFile('global'), heuristic: 'auto', shape: 'tree' } as const;
    const [quick, broad] = (['latency', 'throughput'] as const).map((goal) =>
      forecaster(epochFor({ ...topology, goal }))(0),
    );
    expect(widestOf(broad.tree)).toBeLessThan(widestOf(quick.tree));
    expect(broad.payloadsPerSecond).toBeGreaterThan(2 * quick.payloadsPerSecond);
    expect(broad.quorumMs).toBeGreaterThan(quick.quorumMs);
  });

  test('keeps slow uplinks at the leaves', () => {
    const zones = { slow: { members: 15, uplink: '5Mbit' }, fast: { members: 15, uplink: '1Gbit' } };
    const epoch = epochFor(
      fromSettings({ shape: 'tree', goal: 'throughput', fanout: 6, latency: '10ms', zones }),
    );
    expect(new Set(innerOf(treeOf(epoch)).map((member) => zoneOf(epoch, member)))).toEqual(new Set(['fast']));
  });

  test('plans by stake, beyond 2^53, and not by heads', () => {
    const zones = { many: { members: 20 }, rich: { members: new Array(4).fill('90071992547409930') } };
    const epoch = epochFor(fromSettings({ fanout: 5, latency: [[1], [100, 1]], zones }));
    expect(zoneOf(epoch, epoch.schedule.leaderOf(0))).toBe('rich');
    expect(forecaster(epoch)(0).roundTripQuorumMs).toBeLessThanOrEqual(2);
  });

  test("plans by the committee's formula", () => {
    const { chain, members } = committeeFor(sixRegions);
    const quorum = { all: ['taiwan', 'sydney'].map((zone) => ({ zone, moreThan: '2/3' })) };
    const epoch = createEpoch(new Committee({ chain, epoch: 0, members, quorum }), sixRegions);
    expect(['taiwan', 'sydney']).toContain(zoneOf(epoch, epoch.schedule.leaderOf(0)));
    expect(forecaster(epoch)(0).roundTripQuorumMs).toBeLessThanOrEqual(138);
  });

  test("obeys a zone's own heuristic", () => {
    const epoch = named('auto', {
      zones: withZone('sydney', { heuristic: 'local-dissemination', fanout: 2 }),
    });
    const tree = treeOf(epoch);
    expect(linksInto(epoch, tree, 'sydney')).toHaveLength(1);
    expect(relaysOf(tree).filter((relay) => zoneOf(epoch, relay) === 'sydney')).toHaveLength(3);
  });

  test('does not use up a few roots as relays', () => {
    const zones = sixRegions.zones.map((zone) =>
      zone.name === 'montreal' ? { ...zone, members: 4 } : { ...zone, roles: ['relay', 'leaf'] as const },
    );
    expect(named('auto', { zones }).schedule.bins).toBe(4);
  });
});

// Members that disagree on a tree cannot work together. If this hash has to change, so does CONFIG_VERSION.
test('the same input gives the same schedule on every machine', () => {
  const zones = Object.fromEntries(
    range(9).map((at) => [`z${at}`, { members: [1, 2 + at, 40], uplink: `${10 + 30 * at}Mbit` }]),
  );
  const staked = fromSettings({ latency: randomLatency(9, 7), zones, goal: 'throughput' });
  const epochs = [
    ...HEURISTIC_NAMES.map((name) => named(name)),
    epochFor(staked),
    epochFor(uniformTopology({ members: 100 })),
    ...[sixRegions, staked].map((topology) => epochFor({ ...topology, shape: 'striped' })),
  ];
  const trees = epochs.map((epoch) =>
    range(14).map((view) => {
      const plan = viewPlan(
        epoch,
        view,
        view % 3 === 2 ? { seed: Uint8Array.of(view), demoted: [1, 9, 20] } : {},
      );
      return [epoch.schedule.treeFor(plan), ...(epoch.schedule.stripesFor(plan)?.trees ?? [])].map(
        (tree) => tree.parents,
      );
    }),
  );
  expect(toHex(sha256(JSON.stringify(trees)))).toBe(
    '7c0c7c759b42de0cdd65f05a5f1c497204f988db3c19aef8660eb2492145046f',
  );
});
