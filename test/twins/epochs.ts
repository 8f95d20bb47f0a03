/** A scenario's chain and epochs. Keys and trees are made once, and shared by all scenarios that need them. */
import { Chain } from '../../src/simulator/index.js';
import { type Epoch, uniformTopology } from '../../src/topology/index.js';
import type { Build } from './builds.js';
import type { Scenario } from './scenario.js';

export interface SeatedEpoch extends Epoch {
  /** Which of the roster its members are. */
  readonly seats: readonly number[];
}

const madeChains = new Map<string, Chain>();
const madeEpochs = new Map<string, Epoch>();

function once<Value>(made: Map<string, Value>, key: unknown, make: () => Value): Value {
  const text = JSON.stringify(key);
  const value = made.get(text) ?? make();
  made.set(text, value);
  return value;
}

function makeChain(stakes: readonly number[], shape: Scenario['shape'], spares: number): Chain {
  const fanout = shape === 'tree' ? 2 : undefined;
  const topology = uniformTopology({ members: stakes.length, shape, fanout, rttMs: 10, jitterMs: 2 });
  const zones = topology.zones.map((zone) => ({ ...zone, stakes: stakes.map(BigInt) }));
  return new Chain({ topology: { ...topology, zones }, spares });
}

/** The first views have the scenario's leaders, and the later ones the planned. */
function scripted(
  { committee, topology, config, hash, schedule, prepare }: Epoch,
  leaders: readonly number[],
  build: Build,
): Epoch {
  return {
    committee: build.committee?.(committee) ?? committee,
    topology,
    config,
    hash,
    prepare,
    schedule: {
      shape: schedule.shape,
      bins: schedule.bins,
      leaderOf: (view) => leaders[view] ?? schedule.leaderOf(view),
      treeFor: (plan) => schedule.treeFor(plan),
      stripesFor: (plan) => schedule.stripesFor(plan),
      predictWaitMs: (tree, member, bytes) => schedule.predictWaitMs(tree, member, bytes),
    },
  };
}

export function epochsOf(
  { stakes, shape, settings, nextEpoch, leaders }: Scenario,
  build: Build,
): { chain: Chain; epochs: SeatedEpoch[] } {
  const spares = nextEpoch?.members.includes(stakes.length) ? 1 : 0;
  const chain = once(madeChains, [stakes, shape, spares], () => makeChain(stakes, shape, spares));
  const wanted = [{ members: [...stakes.keys()], settings }, ...(nextEpoch ? [nextEpoch] : [])];
  const epochs = wanted.map(({ members, settings }, number) => {
    const key = [stakes, shape, spares, number, members, settings];
    const epoch = once(madeEpochs, key, () => chain.epoch(number, members, settings));
    return { ...scripted(epoch, leaders, build), seats: members };
  });
  return { chain, epochs };
}
