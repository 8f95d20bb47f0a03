import { DEFAULT_SETTINGS, MAX_BLOCK_BYTES } from '../committee/index.js';
import { seededRandom, shuffled, TawaError } from '../runtime/index.js';
import { Chain, type HotStuffCluster } from '../simulator/cluster/index.js';
import {
  checkLoad,
  checkOffered,
  DEFAULT_TRANSACTION_BYTES,
  type Demand,
  estimatePace,
  limitBitsPerSecond,
  linkShareOf,
  planWorkload,
  slowestLinkBitsPerSecond,
} from '../simulator/measuring/index.js';
import { type Epoch, plannedView, type Shape, type Topology, uniformTopology } from '../topology/index.js';
import type { BenchOptions, BenchResult, Figures } from './types.js';

/** One run as it is asked for. What it leaves out gets a default that suits the rest. */
export type BenchRequest = (
  | { readonly topology: Topology }
  | { readonly members: number; readonly rttMs?: number; readonly bitsPerSecond?: number }
) &
  Partial<BenchOptions['settings']> &
  Partial<Demand> &
  Pick<BenchPlan, 'misbehave' | 'skipsReceipts'> &
  Partial<Pick<BenchOptions, 'seed' | 'warmupMs' | 'durationMs' | 'depth' | 'fallback'>> & {
    readonly shape: Shape;
    readonly fanout?: number;
    /** How many members are down from the start. */
    readonly crash?: number;
    /** The members that an even load is spread over; by default all that are up. */
    readonly origins?: readonly number[];
    /** The backlog of a full even load, as the time that the committee would take over it at its limit. */
    readonly backlogMs?: number;
  };

export interface BenchPlan {
  readonly options: BenchOptions;
  readonly chain: Chain;
  readonly setting: Omit<BenchResult, keyof Figures>;
  /**
   * Gets a simulated cluster once it has started, and returns the members that it has made faulty or will. They still
   * get their share of the load, but no figure is taken from their commits or their receipts.
   */
  readonly misbehave?: (cluster: HotStuffCluster) => Iterable<number>;
  /** A simulated run ends with its window, and times no calls. Waiting for a backlog can take most of a large one. */
  readonly skipsReceipts?: boolean;
}

/** Enough for the pipeline to find its depth, and then for a drift of a few blocks in latency to matter little. */
const WARMUP_ROUNDS = 8;
/** A pipeline that is deeper than this takes longer to open. */
const SHALLOW_DEPTH = 4;
const ROUNDS_PER_DOUBLING = 2;
const MEASURED = { leastRounds: 6, mostRounds: 24, blocks: 100 };
const MEASURED_TERMS = 5;
/** Clients' transactions must first reach the leader, and their origins' windows must open. */
const CLIENTS = { warmupRounds: 4, warmupBatches: 4, measuredRounds: 12, measuredBatches: 8 };

/** Checks a request and completes it, without running anything. */
export function planBench(request: BenchRequest): BenchPlan {
  const { shape, seed = 1, transactionBytes = DEFAULT_TRANSACTION_BYTES, depth, fallback } = request;
  const { commitRule = DEFAULT_SETTINGS.commitRule, termBlocks = 0, reshuffle = false } = request;
  const { certificates = DEFAULT_SETTINGS.certificates, batches = DEFAULT_SETTINGS.batches } = request;
  const { load = 'leader', offered } = request;
  const given = 'topology' in request ? request.topology : uniformTopology(request);
  const blockBytes = request.blockBytes ?? Math.min(given.payloadBytes, MAX_BLOCK_BYTES);
  checkLoad(blockBytes, transactionBytes);
  if (offered !== undefined) checkOffered(offered, given);
  const topology = { ...given, shape, fanout: request.fanout ?? given.fanout, payloadBytes: blockBytes };
  const settings = { blockBytes, commitRule, termBlocks, reshuffle, certificates, batches };
  const chain = new Chain({ topology, settings });
  const { committee, schedule } = chain.genesis;
  const crashed = pickCrashed(chain.genesis, request.crash ?? 0, seed);
  const live = [...committee.members.keys()].filter((member) => !crashed.includes(member));
  if (request.origins) checkOrigins(request.origins, live, load);
  const { origins = live } = request;
  const demand = { load, offered, transactionBytes };
  const workload = planWorkload(chain.genesis, demand, origins, request.backlogMs);

  const loaded = load === 'even' ? (request.origins?.length ?? committee.size) : 0;
  const { blockMs, roundMs, batchMs } = estimatePace(chain.genesis, loaded);
  const forClientsMs = (rounds: number, batchCount: number): number =>
    workload ? rounds * roundMs + batchCount * batchMs : 0;
  const termsMs = termBlocks > 0 ? MEASURED_TERMS * (termBlocks * blockMs + roundMs) : 0;
  const wholeSeconds = (ms: number): number => Math.ceil(ms / 1000) * 1000;
  const doublings = Math.max(0, Math.log2(roundMs / blockMs / SHALLOW_DEPTH));
  const warmupRounds = WARMUP_ROUNDS * (crashed.length > 0 ? 2 : 1) + ROUNDS_PER_DOUBLING * doublings;
  const {
    warmupMs = wholeSeconds(
      warmupRounds * roundMs + forClientsMs(CLIENTS.warmupRounds, CLIENTS.warmupBatches),
    ),
  } = request;
  const blocksMs = Math.min(MEASURED.mostRounds * roundMs, MEASURED.blocks * blockMs);
  const callsMs = forClientsMs(CLIENTS.measuredRounds, CLIENTS.measuredBatches);
  const { durationMs = wholeSeconds(Math.max(MEASURED.leastRounds * roundMs, blocksMs, termsMs, callsMs)) } =
    request;

  const common = { transactionBytes, seed, warmupMs, durationMs };
  const asked = { warmup: request.warmupMs !== undefined, duration: request.durationMs !== undefined };
  const tree = schedule.treeFor(plannedView(schedule, 0));
  const roundTrips = new Set(topology.rttMs.flat());
  const link = slowestLinkBitsPerSecond(topology);
  return {
    chain,
    misbehave: request.misbehave,
    skipsReceipts: request.skipsReceipts,
    options: { ...common, ...demand, workload, given: asked, topology, settings, crashed, depth, fallback },
    setting: {
      shape,
      members: committee.size,
      fanout: committee.members.reduce(
        (most, _, member) => Math.max(most, tree.childrenOf(member).length),
        0,
      ),
      rttMs: roundTrips.size === 1 ? ([...roundTrips][0] ?? null) : null,
      linkBitsPerSecond: link < Infinity ? link : null,
      ...settings,
      load,
      offered: offered ?? null,
      depth: depth ?? null,
      crashed: crashed.length,
      ...common,
      limit: linkShareOf(topology, limitBitsPerSecond(chain.genesis, loaded)),
    },
  };
}

function pickCrashed({ committee }: Epoch, count: number, seed: number): number[] {
  const order = shuffled([...committee.members.keys()], seededRandom(`crash ${seed}`));
  if (committee.isQuorum(order.slice(count)))
    return order.slice(0, count).sort((left, right) => left - right);
  let most = Math.min(count, committee.size);
  while (!committee.isQuorum(order.slice(most))) most--;
  throw new TawaError(
    'invalid',
    `With ${count} of ${committee.size} members crashed, the others are no quorum. Crash at most ${most}.`,
  );
}

function checkOrigins(origins: readonly number[], live: readonly number[], load: Demand['load']): void {
  if (load !== 'even') throw new TawaError('invalid', 'Only an even load has origins.');
  if (origins.length === 0 || new Set(origins).size < origins.length)
    throw new TawaError('invalid', 'Name at least one origin, and each only once.');
  const absent = origins.find((member) => !live.includes(member));
  if (absent !== undefined) throw new TawaError('invalid', `Origin ${absent} is crashed, or is no member.`);
}
