import { z } from 'zod';
import { compileFormula } from '../../committee/formula.js';
import { type Formula, MAX_BLOCK_BYTES, MAX_TERM_BLOCKS } from '../../committee/index.js';
import {
  parseBitsPerSecond,
  parseBytes,
  parsedBy,
  parseDurationMs,
  parseYaml,
  quote,
  type Source,
  suggest,
} from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import {
  MAX_MEMBERS,
  parseRoundTripMs,
  type ReadRelative,
  resolveTopology,
  seatsOf,
  sizeOf,
  type Topology,
  uniformTopology,
  zoneKey,
} from '../../topology/index.js';
import { checkLoad, checkOffered, DEFAULT_TRANSACTION_BYTES, LOADS } from '../measuring/index.js';
import { MISBEHAVIOUR_NAMES } from '../misbehaviours/index.js';
import type { Action, Fault, Scenario } from './scenario.js';
import { parseSelector } from './selector.js';

/** Every member runs HotStuff in this one process. */
export const MAX_SIMULATED_MEMBERS = 10_000;
const MAX_DURATION_MS = 86_400_000;
const MAX_FAULTS = 10_000;

/** `0.05` or `5%`. */
function parseShare(input: string | number): number {
  const [, digits, percent] = /^(\d*\.?\d+(?:e-\d+)?) ?(%?)$/.exec(String(input).trim()) ?? [];
  const share = Number(digits) / (percent ? 100 : 1);
  if (share <= 1) return share;
  throw new TawaError('invalid', `${quote(String(input))} is not a share: write it like 0.05 or 5%`);
}

/** Undefined for `max`: as much as the committee takes. */
export function parseOffered(input: string | number): number | undefined {
  return String(input).trim().toLowerCase() === 'max' ? undefined : parseShare(input);
}

const duration = parsedBy(parseDurationMs);
const rate = parsedBy(parseBitsPerSecond);
const share = parsedBy(parseShare);
const offer = parsedBy(parseOffered);
const selectors = z.preprocess((value) => [value].flat(), z.array(parsedBy(parseSelector)).min(1));

const KINDS = ['crash', 'restart', 'partition', 'slow', 'misbehave', 'heal'] as const;

const faultSchema = z.strictObject({
  at: duration,
  for: duration.optional(),
  crash: selectors.optional(),
  restart: selectors.optional(),
  partition: selectors.optional(),
  slow: selectors.optional(),
  misbehave: selectors.optional(),
  heal: selectors.optional(),
  bandwidth: rate.optional(),
  delay: duration.optional(),
  loss: share.optional(),
  as: z.enum(MISBEHAVIOUR_NAMES).optional(),
});

/** The kinds of fault that each further key goes with. */
const GOES_WITH: Readonly<Record<string, readonly Action['kind'][]>> = {
  for: ['crash', 'partition', 'slow', 'misbehave'],
  bandwidth: ['slow'],
  delay: ['slow'],
  loss: ['slow'],
  as: ['misbehave'],
};

const scenarioSchema = z.strictObject({
  version: z.literal(1).optional(),
  members: z.int().min(1).max(MAX_SIMULATED_MEMBERS).optional(),
  rtt: parsedBy(parseRoundTripMs).optional(),
  bandwidth: rate.optional(),
  jitter: parsedBy(parseRoundTripMs).optional(),
  topology: z.union([z.string(), z.record(z.string(), z.unknown())]).optional(),
  shape: z.enum(['star', 'tree', 'striped']).optional(),
  fanout: z.int().min(1).max(MAX_MEMBERS).optional(),
  block: parsedBy(parseBytes).optional(),
  transaction: parsedBy(parseBytes).default(DEFAULT_TRANSACTION_BYTES),
  commitRule: z.enum(['three-chain', 'two-chain']).default('three-chain'),
  termBlocks: z.int().min(0).max(MAX_TERM_BLOCKS).default(0),
  quorum: z.looseObject({}).optional(),
  reshuffle: z.boolean().default(false),
  certificates: z.enum(['counted', 'plain']).optional(),
  batches: z.enum(['to-leader', 'broadcast']).optional(),
  load: z.enum(LOADS).optional(),
  offered: offer.optional(),
  duration,
  seed: z.int().min(0).default(1),
  faults: z.array(faultSchema).max(MAX_FAULTS).nullish(),
  expect: z
    .strictObject({
      longestPause: duration.optional(),
      viewChanges: z.int().min(0).optional(),
      inclusion: share.optional(),
      linkShare: share.optional(),
    })
    .nullish(),
});

type File = Source<z.output<typeof scenarioSchema>>;

/** `readRelative` reads the files that the scenario names, by their paths from its folder. */
export function parseScenario(text: string, fileName: string, readRelative: ReadRelative): Scenario {
  const file: File = parseYaml(text, fileName, scenarioSchema);
  const { transaction, commitRule, termBlocks, reshuffle, certificates, batches, seed, faults, expect } =
    file.value;
  const { duration: durationMs, load, offered } = file.value;
  const given = readTopology(file, readRelative);
  const {
    shape = given.shape,
    fanout = given.fanout,
    block = Math.min(given.payloadBytes, MAX_BLOCK_BYTES),
  } = file.value;
  const topology = { ...given, shape, fanout, payloadBytes: block };
  if (durationMs === 0 || durationMs > MAX_DURATION_MS)
    file.fail(['duration'], 'must be above zero, and a day at most');
  try {
    checkLoad(block, transaction);
  } catch (error) {
    file.fail([file.value.block === undefined ? 'transaction' : 'block'], (error as Error).message);
  }
  try {
    if (offered !== undefined) checkOffered(offered, topology);
  } catch (error) {
    file.fail(['offered'], (error as Error).message);
  }
  const { longestPause: longestPauseMs, ...otherBounds } = expect ?? {};
  return {
    topology,
    settings: {
      blockBytes: block,
      commitRule,
      termBlocks,
      reshuffle,
      ...(certificates && { certificates }),
      ...(batches && { batches }),
    },
    quorum: file.value.quorum && readQuorum(file.at('quorum'), topology),
    transactionBytes: transaction,
    load,
    offered,
    durationMs,
    seed,
    faults: (faults ?? []).map((fault, index) =>
      readFault(fault, file.at('faults', index), topology, durationMs),
    ),
    expect: { longestPauseMs, ...otherBounds },
  };
}

function readTopology({ value, fail, fileName }: File, readRelative: ReadRelative): Topology {
  const { members, rtt: rttMs, bandwidth: bitsPerSecond, jitter: jitterMs } = value;
  const topology = resolveTopology(value.topology, fileName, readRelative);
  if (!topology) {
    if (members === undefined) return fail([], 'needs either members or a topology');
    return uniformTopology({ members, rttMs, bitsPerSecond, jitterMs });
  }
  for (const key of ['members', 'rtt', 'bandwidth'] as const) {
    if (value[key] !== undefined) fail([key], 'comes from the topology: remove one of the two');
  }
  if (sizeOf(topology) > MAX_SIMULATED_MEMBERS)
    fail(['topology'], `has more than ${MAX_SIMULATED_MEMBERS} members`);
  return { ...topology, jitterMs: jitterMs ?? topology.jitterMs };
}

/** Unlike a committee file, a scenario may have an unsafe formula, to show what comes of it. */
function readQuorum(source: Source, topology: Topology): Formula {
  const members = seatsOf(topology).map((seat, index) => ({ name: `member-${index}`, ...seat }));
  return compileFormula(source, members).formula;
}

function readFault(
  fault: z.output<typeof faultSchema>,
  { fail }: Source,
  topology: Topology,
  durationMs: number,
): Fault {
  const [kind, second] = KINDS.filter((key) => fault[key]);
  if (!kind) return fail([], `needs one of ${KINDS.join(', ')}`);
  if (second) fail([second], `needs an entry of its own, apart from ${kind}`);
  for (const [key, kinds] of Object.entries(GOES_WITH)) {
    if (key in fault && !kinds.includes(kind)) fail([key], `goes only with ${kinds.join(', ')}`);
  }
  if (fault.at >= durationMs) fail(['at'], 'is not before the end of the run: raise the duration');
  const members = fault[kind] ?? [];
  const size = sizeOf(topology);
  const zones = topology.zones.map(({ name }) => name);
  for (const selector of members) {
    if (selector.kind === 'index' && selector.member >= size) {
      fail([kind], `there is no member ${selector.member}: they are numbered from 0 to ${size - 1}`);
    }
    if ('count' in selector && selector.count > size && selector.count < Infinity) {
      fail([kind], `there are only ${size} members`);
    }
    if (selector.kind === 'zone' && !zones.map(zoneKey).includes(zoneKey(selector.zone))) {
      fail([kind], `there is no zone ${quote(selector.zone)}; ${suggest(selector.zone, zones)}`);
    }
  }
  const timed = { atMs: fault.at, forMs: fault.for, members };
  if (kind === 'misbehave') {
    const name = fault.as ?? fail([kind], `needs "as", with one of ${MISBEHAVIOUR_NAMES.join(', ')}`);
    return { ...timed, action: { kind, name } };
  }
  if (kind !== 'slow') return { ...timed, action: { kind } };
  const { bandwidth: bitsPerSecond, delay: delayMs, loss } = fault;
  if ((bitsPerSecond ?? delayMs ?? loss) === undefined) fail([kind], 'needs a bandwidth, a delay or a loss');
  return { ...timed, action: { kind, bitsPerSecond, delayMs, loss } };
}
