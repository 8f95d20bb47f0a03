import { TawaError } from '../../runtime/index.js';
import { type Heuristic, type LocalHeuristic, NAMED_HEURISTICS } from './heuristics.js';

export type Shape = 'star' | 'tree' | 'striped';

export const ROLES = ['root', 'relay', 'leaf'] as const;
export type Role = (typeof ROLES)[number];

/** `latency` favours the time to a quorum. */
export type Goal = 'latency' | 'throughput';

export const DEFAULT_PAYLOAD_BYTES = 32_000;
export const MAX_MEMBERS = 1 << 21;
export const MAX_ZONES = 1000;
export const MAX_PAYLOAD_BYTES = 1e9;
export const MAX_RTT_MS = 60_000;

/** Members that are alike to the planner: a datacenter, usually. */
export interface Zone {
  readonly name: string;
  /** How many the topology puts here. An epoch takes its members from the committee instead. */
  readonly members: number;
  /** One for each member; all 1 if absent. */
  readonly stakes?: readonly bigint[];
  /** Of each member; unlimited if absent. */
  readonly uplinkBitsPerSecond?: number;
  /** Wins over the topology's. */
  readonly fanout?: number;
  readonly roles: readonly Role[];
  readonly heuristic?: LocalHeuristic;
}

/** A topology file, resolved into plain data. */
export interface Topology {
  /** Absent for version 1, whose configurations keep their hashes. */
  readonly version?: 2;
  readonly heuristic: Heuristic;
  readonly goal: Goal;
  readonly shape: Shape | 'auto';
  /** The most children of any member whose zone sets none. */
  readonly fanout: number | 'auto';
  readonly payloadBytes: number;
  /** Drives the search and the random heuristics. */
  readonly seed: number;
  /** Zones this close to each other count as one cluster for the named heuristics. */
  readonly clusterMs: number;
  /** For the simulator: the most that chance adds to a one-way delay. */
  readonly jitterMs: number;
  readonly zones: readonly Zone[];
  /** Between the members of two zones, in the order of `zones`. Symmetric, in whole microseconds. */
  readonly rttMs: readonly (readonly number[])[];
  /** The most that one flow carries between two zones. Symmetric; zero stands for no limit. */
  readonly flowBitsPerSecond?: readonly (readonly number[])[];
}

export interface UniformInit {
  readonly members: number;
  readonly rttMs?: number;
  readonly bitsPerSecond?: number;
  /** About the square root of `members` by default. */
  readonly fanout?: number | 'auto';
  /** A tree by default. */
  readonly shape?: Shape | 'auto';
  readonly payloadBytes?: number;
  readonly jitterMs?: number;
}

/** One zone, `local`, whose members are all equally far apart. */
export function uniformTopology(init: UniformInit): Topology {
  const { members, rttMs = 0, bitsPerSecond, fanout = 'auto', shape = 'tree' } = init;
  if (!Number.isInteger(members) || members < 1 || members > MAX_MEMBERS) {
    throw new TawaError('invalid', `A committee has from 1 to ${MAX_MEMBERS} members, not ${members}`);
  }
  if (fanout !== 'auto' && !(Number.isInteger(fanout) && fanout >= 1)) {
    throw new TawaError('invalid', `A fanout is a whole number from 1, not ${fanout}`);
  }
  const isLimited = bitsPerSecond !== undefined && Number.isFinite(bitsPerSecond);
  return {
    heuristic: shape === 'auto' ? 'auto' : NAMED_HEURISTICS.generic,
    goal: 'latency',
    shape,
    fanout,
    payloadBytes: init.payloadBytes ?? DEFAULT_PAYLOAD_BYTES,
    seed: 0,
    clusterMs: 0,
    jitterMs: init.jitterMs ?? 0,
    zones: [
      { name: 'local', members, roles: ROLES, ...(isLimited && { uplinkBitsPerSecond: bitsPerSecond }) },
    ],
    rttMs: [[toWholeMicroseconds(rttMs)]],
  };
}

export function toWholeMicroseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}

/** The zone and the weight of each member that the topology describes, in the order of the zones. */
export function seatsOf(topology: Topology): { readonly zone: string; readonly weight: bigint }[] {
  return topology.zones.flatMap(({ name, members, stakes }) =>
    Array.from({ length: members }, (_, at) => ({ zone: name, weight: stakes?.[at] ?? 1n })),
  );
}

export function sizeOf({ zones }: Topology): number {
  return zones.reduce((size, zone) => size + zone.members, 0);
}

/** Names of zones match whatever their case and spacing. */
export function zoneKey(name: string): string {
  return name.normalize('NFKC').toLowerCase().replace(/\s+/g, '');
}
