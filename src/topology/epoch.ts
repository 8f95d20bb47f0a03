import { type Committee, committeeFromDocument, committeeToDocument } from '../committee/index.js';
import { equalBytes, sha256, TawaError } from '../runtime/index.js';
import { fromCanonical, toCanonical } from './canonical.js';
import { findObstacle } from './limits.js';
import { PlannedSchedule } from './planned-schedule.js';
import { planTrees } from './planner.js';
import type { Epoch, Schedule } from './schedule.js';
import { Terrain } from './terrain.js';
import { type Topology, uniformTopology } from './topology.js';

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
  const terrain = new Terrain(committee, topology);
  const obstacle = findObstacle(terrain.topology);
  if (obstacle)
    throw new TawaError('invalid', `The topology does not fit the committee: ${obstacle.message}`);
  let schedule: Schedule | undefined;
  let config: Uint8Array | undefined;
  let hash: Uint8Array | undefined;
  return {
    committee,
    topology: terrain.topology,
    get schedule() {
      return (schedule ??= new PlannedSchedule(terrain, planTrees(terrain)));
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
