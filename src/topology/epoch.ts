import { Committee, committeeFromDocument, committeeToDocument } from '../committee/index.js';
import { equalBytes, NO_BYTES, sha256, TawaError, uint64s } from '../runtime/index.js';
import { type Choice, chooseAutomatically, planOf } from './auto/index.js';
import { findObstacle, type Plan, planByRecipe, usualFanout } from './building/index.js';
import {
  DEFAULT_RECIPE,
  type Epoch,
  fromCanonical,
  Placement,
  type Schedule,
  seatsOf,
  toCanonical,
  type Topology,
  uniformTopology,
} from './model/index.js';
import { PlannedSchedule } from './planned-schedule.js';

/** Rises whenever the same configuration would give other trees, so that members never disagree in silence. */
const CONFIG_VERSION = 1;

/**
 * Without a topology, trees have a fanout of about the square root of the committee's size. Throws if the two do
 * not fit each other. The trees and the configuration are worked out when first read.
 */
export function createEpoch(
  committee: Committee,
  topology = uniformTopology({ members: committee.size }),
): Epoch {
  const placement = new Placement(committee, topology);
  const obstacle = findObstacle(placement.topology);
  if (obstacle)
    throw new TawaError('invalid', `The topology does not fit the committee: ${obstacle.message}`);
  let choice: Choice | undefined;
  let schedule: Schedule | undefined;
  let config: Uint8Array | undefined;
  let hash: Uint8Array | undefined;
  return {
    committee,
    topology: placement.topology,
    get schedule() {
      return (schedule ??= new PlannedSchedule(placement, planFor(placement, choice)));
    },
    async prepare(planner) {
      if (schedule || placement.topology.heuristic !== 'auto') return;
      choice ??= (await planner(this.config)) as Choice;
    },
    get config() {
      return (config ??= encodeConfig(committee, topology));
    },
    get hash() {
      return (hash ??= sha256(this.config));
    },
  };
}

/** Accepts only the exact bytes that `createEpoch` gives, so that an epoch has one hash. */
export function decodeEpoch(config: Uint8Array): Epoch {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `The epoch's configuration ${reason}`);
  };
  let document: { version?: unknown; committee?: unknown; topology?: unknown } | null = null;
  try {
    document = JSON.parse(Buffer.from(config).toString());
  } catch {
    refuse('is not JSON');
  }
  if (typeof document?.version !== 'number') return refuse('has no version');
  if (document.version !== CONFIG_VERSION) {
    refuse(`has version ${document.version}, and this Tawa reads version ${CONFIG_VERSION}`);
  }
  const topology = toCanonical(document.topology);
  if (typeof topology === 'string') return refuse(`has an unusable topology (${topology})`);
  const epoch = createEpoch(committeeFromDocument(document.committee), fromCanonical(topology));
  return equalBytes(epoch.config, config) ? epoch : refuse('is not in canonical form');
}

/** The slow part of planning an epoch, for a `Planner` to run on another thread. */
export function chooseFor(config: Uint8Array): unknown {
  const { committee, topology } = decodeEpoch(config);
  return chooseAutomatically(new Placement(committee, topology));
}

function planFor(placement: Placement, choice: Choice | undefined): Plan {
  const { topology } = placement;
  const { heuristic, shape } = topology;
  if (heuristic === 'auto') return planOf(placement, choice ?? chooseAutomatically(placement));
  // Within one zone the generic heuristic has no preferences that dealt bins could go against.
  const isIndifferent =
    heuristic.bins === DEFAULT_RECIPE.bins &&
    heuristic.tree === DEFAULT_RECIPE.tree &&
    topology.zones.length === 1 &&
    !topology.zones[0]?.heuristic;
  if (topology.version !== 2 || !isIndifferent || shape === 'star' || shape === 'auto')
    return planByRecipe(placement, heuristic);
  const fanout = topology.fanout === 'auto' ? usualFanout(topology) : topology.fanout;
  return planOf(placement, { kind: 'dealt', form: { shape, fanout } });
}

function encodeConfig(committee: Committee, topology: Topology): Uint8Array {
  const canonical = toCanonical(topology);
  if (typeof canonical === 'string')
    throw new TawaError('invalid', `The topology is unusable (${canonical})`);
  const document = {
    version: CONFIG_VERSION,
    committee: committeeToDocument(committee),
    topology: canonical,
  };
  return Buffer.from(JSON.stringify(document));
}

/** The members that a topology lists, without keys: enough to plan for. Keys never affect a tree. */
export function keylessCommittee(topology: Topology): Committee {
  const members = seatsOf(topology).map((seat, index) => ({
    ...seat,
    name: `member-${index}`,
    nodeKey: uint64s(index),
    blsKey: NO_BYTES,
    possession: NO_BYTES,
    address: '',
  }));
  return new Committee({ chain: 'plan', epoch: 0, members });
}
