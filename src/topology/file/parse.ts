import { dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import type { CommitteeFile } from '../../committee/index.js';
import { parseYaml, quote, Source } from '../../input/index.js';
import { present } from '../../runtime/index.js';
import { findObstacle } from '../building/index.js';
import {
  DEFAULT_PAYLOAD_BYTES,
  DEFAULT_RECIPE,
  MAX_MEMBERS,
  MAX_PAYLOAD_BYTES,
  MAX_RTT_MS,
  MAX_ZONES,
  NAMED_HEURISTICS,
  ROLES,
  sizeOf,
  type Topology,
  uniformTopology,
  type Zone,
  zoneKey,
} from '../model/index.js';
import { loadMatrix, readNamedFile, type ReadRelative, type Surroundings } from './load-table.js';
import type { Warn } from './matrix.js';
import { FLOW_RATE, ROUND_TRIP } from './numbers.js';
import { topologyFile, type TopologyFile } from './schema.js';

/** Up to this size, a relay spares the leader a copy or two, and costs every round two hops and a check. */
const MAX_STAR_MEMBERS = 6;

const ignore: Warn = () => {};

export function parseTopology(
  text: string,
  fileName: string,
  readRelative: ReadRelative,
  warn = ignore,
): Topology {
  return readTopology(parseYaml(text, fileName, z.unknown()), { readRelative, warn });
}

/** The topology that a committee file names, or else the default one. */
export function topologyOf(
  { committee, source, defaultTopologyVersion }: CommitteeFile,
  fileName: string,
  readRelative: ReadRelative,
  warn = ignore,
): Topology {
  return (
    resolveTopology(source.at('topology'), fileName, readRelative, warn) ??
    defaultTopology(committee.size, defaultTopologyVersion)
  );
}

function defaultTopology(members: number, version: 1 | 2 = 1): Topology {
  if (version === 1) return uniformTopology({ members });
  return { version, ...uniformTopology({ members, shape: members <= MAX_STAR_MEMBERS ? 'star' : 'tree' }) };
}

/**
 * Reads the `topology` of a committee or scenario file: a path, an inline mapping, or nothing. Given as a
 * `Source`, its refusals name that file's lines.
 */
export function resolveTopology(
  setting: unknown,
  committeeFileName: string,
  readRelative: ReadRelative,
  warn = ignore,
): Topology | undefined {
  const source =
    setting instanceof Source ? setting : new Source(setting, committeeFileName, undefined, ['topology']);
  if (source.value === undefined) return undefined;
  if (typeof source.value !== 'string') return readTopology(source, { readRelative, warn });
  const { path, fileName, text } = readNamedFile(source, readRelative);
  const readBeside: ReadRelative = (other) =>
    readRelative(isAbsolute(other) ? other : join(dirname(path), other));
  return parseTopology(text, fileName, readBeside, warn);
}

function readTopology(source: Source, surroundings: Surroundings): Topology {
  const file = source.check(topologyFile).value;
  const { heuristic = 'auto', payload = DEFAULT_PAYLOAD_BYTES, cluster = 0, jitter = 0 } = file;
  if (payload > MAX_PAYLOAD_BYTES) source.fail(['payload'], 'must be at most 1GB');
  if (cluster > MAX_RTT_MS) source.fail(['cluster'], 'must be at most a minute');
  if (jitter > MAX_RTT_MS) source.fail(['jitter'], 'must be at most a minute');
  const zones = readZones(source.at('zones'), file);
  const topology: Topology = {
    ...(file.version === 2 && { version: 2 }),
    heuristic:
      typeof heuristic === 'string' ? NAMED_HEURISTICS[heuristic] : { ...DEFAULT_RECIPE, ...heuristic },
    goal: file.goal ?? 'latency',
    shape: file.shape ?? 'auto',
    fanout: file.fanout ?? 'auto',
    payloadBytes: payload,
    seed: file.seed ?? 0,
    clusterMs: cluster,
    jitterMs: jitter,
    zones,
    rttMs:
      file.latency === undefined
        ? zones.map(() => zones.map(() => 0))
        : loadMatrix(source.at('latency'), ROUND_TRIP, source.at('zones'), surroundings),
    ...(file.bandwidth !== undefined && {
      flowBitsPerSecond: loadMatrix(source.at('bandwidth'), FLOW_RATE, source.at('zones'), surroundings),
    }),
  };
  const size = sizeOf(topology);
  if (size < 1 || size > MAX_MEMBERS) {
    source.fail(['zones'], `has ${size} members; a committee has from 1 to ${MAX_MEMBERS}`);
  }
  const obstacle = findObstacle(topology);
  return obstacle ? source.fail([obstacle.key], obstacle.message) : topology;
}

function readZones(source: Source, file: TopologyFile): Zone[] {
  const names = source.keys();
  if (names.length === 0) source.fail([], 'is empty; add a zone, as in "local: { members: 4 }"');
  if (names.length > MAX_ZONES) source.fail([], `has ${names.length} zones; the limit is ${MAX_ZONES}`);
  const spellings = new Map<string, string>();
  return names.map((name) => {
    const twin = spellings.get(zoneKey(name));
    if (twin !== undefined)
      source.fail([name], `differs from ${quote(twin)} only in case or spacing; merge the two`);
    spellings.set(zoneKey(name), name);
    const {
      members,
      uplink = file.uplink,
      fanout = 'auto',
      roles = ROLES,
      heuristic = 'auto',
    } = present(file.zones[name]);
    if (heuristic === 'local-dissemination' && !roles.includes('relay')) {
      source.fail([name, 'heuristic'], 'needs relays in the zone; add relay to its roles');
    }
    return {
      name,
      members: typeof members === 'number' ? members : members.length,
      roles: ROLES.filter((role) => roles.includes(role)),
      ...(typeof members !== 'number' && { stakes: members.map((stake) => BigInt(stake)) }),
      ...(uplink !== undefined && { uplinkBitsPerSecond: uplink }),
      ...(fanout !== 'auto' && { fanout }),
      ...(heuristic !== 'auto' && { heuristic }),
    };
  });
}
