import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TawaError } from '../../src/runtime/index.js';
import { type Epoch, HEURISTIC_NAMES, networkOf, ROLES, type Tree } from '../../src/topology/index.js';
import { fromSettings, randomLatency } from './maps.js';
import { epochFor, innerOf, range, relaysOf, treeOf, viewPlan } from './support.js';

const RUNS = Number(process.env.TOPOLOGY_RUNS ?? 100);
const rarely = <T>(arbitrary: fc.Arbitrary<T>) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

const zone = fc.record({
  members: fc.oneof(fc.nat(9), fc.array(fc.integer({ min: 1, max: 1000 }), { maxLength: 6 })),
  fanout: rarely(fc.integer({ min: 1, max: 8 })),
  uplink: rarely(fc.constantFrom('10Mbit', '100Mbit', '1Gbit')),
  roles: rarely(fc.subarray([...ROLES], { minLength: 1 })),
  heuristic: rarely(fc.constantFrom('generic', 'local-dissemination', 'random')),
});

const settings = fc
  .record({
    heuristic: fc.oneof(
      fc.constant('auto'),
      fc.constantFrom(...HEURISTIC_NAMES),
      fc.constantFrom(...HEURISTIC_NAMES),
    ),
    goal: fc.constantFrom('latency', 'throughput'),
    shape: fc.constantFrom('auto', 'tree', 'striped'),
    fanout: fc.oneof(fc.integer({ min: 1, max: 7 }), fc.constant('auto')),
    payload: fc.constantFrom('0B', '1KB', '1MB'),
    cluster: rarely(fc.constant('60ms')),
    seed: fc.nat(1000),
    zones: fc.array(zone, { minLength: 1, maxLength: 6 }),
  })
  .map(({ zones, ...rest }) => ({
    ...rest,
    latency: randomLatency(zones.length, rest.seed),
    zones: Object.fromEntries(zones.map((each, at) => [`zone-${at}`, each])),
  }));

/** A file may be refused as impossible. One that is accepted must be planned. */
function plan(file: object): Epoch {
  let topology;
  try {
    topology = fromSettings(file);
  } catch (error) {
    fc.pre(!(error instanceof TawaError));
    throw error;
  }
  return epochFor(topology);
}

function rulesOf({ topology, committee }: Epoch) {
  const network = networkOf(topology, committee);
  const zoneOf = (member: number) => topology.zones[network.zoneOf(member)];
  const limitOf = (member: number) =>
    zoneOf(member).fanout ?? (topology.fanout === 'auto' ? Infinity : topology.fanout);
  const overloaded = (...trees: readonly Tree[]) =>
    range(committee.size).filter(
      (member) => trees.reduce((sum, tree) => sum + tree.childrenOf(member).length, 0) > limitOf(member),
    );
  return { zoneOf, overloaded };
}

test.each([1, 2])(
  'any accepted file of version %i gives trees that keep its fanouts and roles, whatever a leader asks for',
  (version) => {
    const wishes = fc.record({
      view: fc.oneof(fc.nat(50), fc.maxSafeNat()),
      leader: fc.nat(),
      seed: fc.uint8Array({ maxLength: 2 }),
      demoted: fc.array(fc.nat(), { maxLength: 60, size: 'max' }),
    });
    const property = fc.property(
      settings,
      fc.array(wishes, { minLength: 4, maxLength: 4 }),
      (file, wished) => {
        const epoch = plan({ ...file, version });
        const { schedule, committee } = epoch;
        const { zoneOf, overloaded } = rulesOf(epoch);
        const everyone = range(committee.size);
        const hasOneLimit = epoch.topology.zones.every((each) => !each.fanout && !each.uplinkBitsPerSecond);

        const planned = range(schedule.bins).map((view) => treeOf(epoch, view));
        const inner = planned.flatMap(innerOf);
        // Under version 2, a bin with none to spare borrows a relay when one of its own leads.
        if (version === 1) expect(new Set(inner).size).toBe(inner.length);
        for (const tree of planned) {
          expect(overloaded(tree)).toEqual([]);
          expect(relaysOf(tree).filter((relay) => !zoneOf(relay).roles.includes('relay'))).toEqual([]);
        }
        const leaders = new Set(
          range(2 * committee.size * schedule.bins).map((view) => schedule.leaderOf(view)),
        );
        expect(leaders).toEqual(new Set(everyone.filter((member) => zoneOf(member).roles.includes('root'))));

        for (const wish of wished) {
          const leader = wish.leader % committee.size;
          const demoted = everyone.filter((member) =>
            wish.demoted.some((each) => each % committee.size === member),
          );
          const chosen = viewPlan(epoch, wish.view, { leader, seed: wish.seed, demoted });
          const tree = schedule.treeFor(chosen);
          expect([tree.root, tree.size]).toEqual([leader, committee.size]);
          if (schedule.shape !== 'star') expect(overloaded(tree)).toEqual([]);
          // A healthy leaf with a lower limit of its own may be unable to stand in.
          if (hasOneLimit && relaysOf(tree).some((relay) => demoted.includes(relay))) {
            expect(
              everyone.filter((member) => tree.heightOf(member) === 0 && !demoted.includes(member)),
            ).toEqual([]);
          }

          const stripes = schedule.stripesFor(chosen);
          if (!stripes) continue;
          expect(stripes.needed).toBeLessThan(stripes.trees.length);
          for (const stripe of stripes.trees)
            expect(stripe.childrenOf(leader)).toEqual(stripe.levels[1].slice(0, 1));
          const relays = stripes.trees.flatMap(relaysOf);
          expect(new Set(relays).size).toBe(relays.length);
          expect(
            relays.filter((relay) => demoted.includes(relay) || !zoneOf(relay).roles.includes('relay')),
          ).toEqual([]);
          expect(overloaded(...stripes.trees)).toEqual([]);
        }
      },
    );
    fc.assert(property, { seed: 5, numRuns: RUNS, endOnFailure: true });
  },
  600_000,
);

test('reshuffling and demoting a few keep every seat within its zone', () => {
  const zones = { a: { members: 12 }, b: { members: 15 }, c: { members: 13 } };
  const epoch = epochFor(
    fromSettings({ heuristic: 'generic', fanout: 6, latency: randomLatency(3, 1), zones }),
  );
  const zoneOf = (member?: number | null) => epoch.committee.members[member ?? -1]?.zone;
  const linksOf = (tree: Tree) =>
    tree.parents.map((parent, child) => `${zoneOf(parent)}>${zoneOf(child)}`).sort();
  const demoted = fc.subarray(range(40), { maxLength: 6 });
  const property = fc.property(fc.nat(20), fc.uint8Array(), demoted, (view, seed, demoted) => {
    expect(linksOf(treeOf(epoch, view, { seed, demoted }))).toEqual(linksOf(treeOf(epoch, view)));
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});
