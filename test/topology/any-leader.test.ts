import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readText } from '../../src/input/index.js';
import { ThreadPlanner } from '../../src/node/planner/index.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import { decodeEpoch, forecastAnyLeader, parseTopology, uniformTopology } from '../../src/topology/index.js';
import { fromSettings, readyFile, SHARED_DATA } from './maps.js';
import { epochFor, range, relaysOf, treeOf } from './support.js';

const CITIES = `${SHARED_DATA}cities-rtt.csv`;
const uniform = (members) => epochFor({ ...uniformTopology({ members }), version: 2 });
const regions = epochFor(readyFile('six-regions'));

function expectGoodForAll(epoch) {
  const { trees, of, roundTripTimesStar } = forecastAnyLeader(epoch);
  expect(trees).toBe(of);
  expect(roundTripTimesStar.mean).toBeLessThanOrEqual(1.15);
  expect(roundTripTimesStar.worst).toBeLessThanOrEqual(1.6);
  expect(epoch.schedule.bins).toBeGreaterThanOrEqual(4);
  expectNoSharedRelay(epoch);
}

function expectNoSharedRelay(epoch) {
  const relays = range(100).map((view) =>
    relaysOf(treeOf(epoch, view, { leader: (7 * view) % epoch.committee.size })),
  );
  for (const view of range(99))
    expect(relays[view].filter((relay) => relays[view + 1].includes(relay))).toEqual([]);
}

describe('version 2', () => {
  test('serves every leader on the six regions', () => expectGoodForAll(regions));

  test.skipIf(!existsSync(CITIES))('serves every leader on the 73 cities', () => {
    const cities = readFileSync(CITIES, 'utf8').split(/\r?\n/)[0].split(',').slice(1, 74);
    const zones = Object.fromEntries(cities.map((city) => [city, { members: 1 }]));
    expectGoodForAll(
      epochFor(fromSettings({ version: 2, fanout: 8, payload: '1KB', latency: CITIES, zones })),
    );
  });

  test.each([13, 31, 100])('gives consecutive views of %i equal members no common relay', (members) =>
    expectNoSharedRelay(uniform(members)),
  );

  test.each([4, 7, 13, 40])('rotates the relays and leaders of %i members at any stride', (members) => {
    const epoch = uniform(members);
    const everyView = new Set(range(600).flatMap((view) => relaysOf(treeOf(epoch, view))));
    for (const stride of [2, 3, 4, 12, 1000, 1024, 2 ** 32]) {
      const trees = range(600).map((height) => treeOf(epoch, height * stride));
      expect(new Set(trees.flatMap(relaysOf))).toEqual(everyView);
      expect(new Set(trees.map(({ root }) => root)).size).toBe(members);
    }
  });

  test('gives the same trees on every machine', () => {
    const trees = [regions, uniform(31)].map((epoch) =>
      range(40).map((view) => treeOf(epoch, view * 7).parents),
    );
    expect(toHex(sha256(JSON.stringify(trees)))).toMatchInlineSnapshot(
      `"a12313b69edeeb3ba38fab26443bdf133eab1613ac25b58fc433e5290a804a76"`,
    );
  });

  test('may stand in quotes', () => {
    const zones = { here: { members: 4 } };
    expect(fromSettings({ version: '2', zones }).version).toBe(2);
    expect(() => fromSettings({ version: '3', zones })).toThrow('version: unknown value "3"');
  });

  test('is part of the configuration, which version 1 leaves as it was', () => {
    const first = epochFor({ ...regions.topology, version: undefined });
    expect(decodeEpoch(regions.config).topology.version).toBe(2);
    expect(JSON.parse(Buffer.from(first.config).toString()).topology).not.toHaveProperty('version');
  });

  test('gives a view the same tree whatever was asked for before', () => {
    const fresh = epochFor(regions.topology);
    for (const leader of range(43).reverse())
      expect(treeOf(fresh, 5, { leader }).parents).toEqual(treeOf(regions, 5, { leader }).parents);
  });
});

test('under version 1, a prime stride reaches every bin', () => {
  const epoch = epochFor(uniformTopology({ members: 7 }));
  expect(
    new Set(range(14).flatMap((height) => relaysOf(treeOf(epoch, height * 1_000_003)))).size,
  ).toBeGreaterThan(4);
});

describe('a planner on another thread', () => {
  const released = parseTopology(readText('test/topology/released/six-regions.yaml'), 'released', readText);

  test.each([released, regions.topology])(
    'finds the same trees, while this one runs on',
    async (topology) => {
      const [here, there] = [epochFor(topology), epochFor(topology)];
      let turns = 0;
      const counting = setInterval(() => turns++, 1);
      await there.prepare(new ThreadPlanner().plan).finally(() => clearInterval(counting));
      expect(turns).toBeGreaterThan(0);
      for (const view of range(12)) expect(treeOf(there, view).parents).toEqual(treeOf(here, view).parents);
    },
  );

  test('is the one whose choice the epoch uses', async () => {
    const epoch = epochFor(released);
    await epoch.prepare(async () => ({ kind: 'star', roots: [9] }));
    expect(treeOf(epoch).childrenOf(9)).toHaveLength(42);
  });

  test('ends with its node', async () => {
    const planner = new ThreadPlanner();
    const failure = epochFor(released)
      .prepare(planner.plan)
      .catch(({ code }) => code);
    await planner.stop();
    expect(await failure).toBe('unavailable');
  });
});
