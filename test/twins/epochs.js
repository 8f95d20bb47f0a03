/** A scenario's chain and epochs. Keys and trees are made once, and shared by all scenarios that need them. */
import { Chain } from '../../dist/simulator/index.js';
import { uniformTopology } from '../../dist/topology/index.js';

const made = new Map();

function once(key, make) {
  const text = JSON.stringify(key);
  if (!made.has(text)) made.set(text, make());
  return made.get(text);
}

function makeChain(stakes, shape, spares) {
  const fanout = shape === 'tree' ? 2 : undefined;
  const topology = uniformTopology({ members: stakes.length, shape, fanout, rttMs: 10, jitterMs: 2 });
  const zones = topology.zones.map((zone) => ({ ...zone, stakes: stakes.map(BigInt) }));
  return new Chain({ topology: { ...topology, zones }, spares });
}

/** The first views have the scenario's leaders, and the later ones the planned. */
function scripted({ committee, topology, config, hash, schedule }, leaders, build) {
  return {
    committee: build.committee?.(committee) ?? committee,
    topology,
    config,
    hash,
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

/** Each epoch has `seats`: which of the roster its members are. */
export function epochsOf({ stakes, shape, settings, nextEpoch, leaders }, build) {
  const spares = nextEpoch?.members.includes(stakes.length) ? 1 : 0;
  const chain = once([stakes, shape, spares], () => makeChain(stakes, shape, spares));
  const wanted = [{ members: [...stakes.keys()], settings }, ...(nextEpoch ? [nextEpoch] : [])];
  const epochs = wanted.map(({ members, settings }, number) => {
    const key = [stakes, shape, spares, number, members, settings];
    const epoch = once(key, () => chain.epoch(number, members, settings));
    return { ...scripted(epoch, leaders, build), seats: members };
  });
  return { chain, epochs };
}
