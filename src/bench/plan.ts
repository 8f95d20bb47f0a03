import { DEFAULT_SETTINGS, MAX_BLOCK_BYTES, type Settings } from '../committee/index.js';
import { seededRandom, shuffled, TawaError } from '../runtime/index.js';
import { Chain } from '../simulator/chain.js';
import { MEASURED_COSTS } from '../simulator/costs.js';
import { limitBitsPerSecond, linkShareOf, slowestLinkBitsPerSecond } from '../simulator/limit.js';
import { checkLoad, DEFAULT_TRANSACTION_BYTES } from '../simulator/load.js';
import { type Epoch, plannedView, type Shape, type Topology, uniformTopology } from '../topology/index.js';
import type { BenchOptions, BenchResult, Figures } from './types.js';

/** One run as it is asked for. What it leaves out gets a default that suits the rest. */
export type BenchRequest = (
  | { readonly topology: Topology }
  | { readonly members: number; readonly rttMs?: number; readonly bitsPerSecond?: number }
) &
  Partial<Pick<Settings, 'blockBytes' | 'commitRule' | 'termBlocks' | 'reshuffle'>> &
  Partial<
    Pick<BenchOptions, 'transactionBytes' | 'seed' | 'warmupMs' | 'durationMs' | 'depth' | 'fallback'>
  > & {
    readonly shape: Shape;
    readonly fanout?: number;
    /** How many members are down from the start. */
    readonly crash?: number;
  };

export interface BenchPlan {
  readonly options: BenchOptions;
  readonly chain: Chain;
  readonly setting: Omit<BenchResult, keyof Figures>;
}

/** Enough for the pipeline to find its depth, and then for a drift of a few blocks in latency to matter little. */
const WARMUP_ROUNDS = 8;
/** A pipeline that is deeper than this takes longer to open. */
const SHALLOW_DEPTH = 4;
const ROUNDS_PER_DOUBLING = 2;
const MEASURED = { leastRounds: 6, mostRounds: 24, blocks: 100 };
const MEASURED_TERMS = 5;

/** Checks a request and completes it, without running anything. */
export function planBench(request: BenchRequest): BenchPlan {
  const { shape, seed = 1, transactionBytes = DEFAULT_TRANSACTION_BYTES, depth, fallback } = request;
  const { commitRule = DEFAULT_SETTINGS.commitRule, termBlocks = 0, reshuffle = false } = request;
  const given = 'topology' in request ? request.topology : uniformTopology(request);
  const blockBytes = request.blockBytes ?? Math.min(given.payloadBytes, MAX_BLOCK_BYTES);
  checkLoad(blockBytes, transactionBytes);
  const topology = { ...given, shape, fanout: request.fanout ?? given.fanout, payloadBytes: blockBytes };
  const settings = { blockBytes, commitRule, termBlocks, reshuffle };
  const chain = new Chain({ topology, settings });
  const { committee, schedule } = chain.genesis;
  const crashed = pickCrashed(chain.genesis, request.crash ?? 0, seed);

  const { blockMs, roundMs } = estimatePace(chain.genesis);
  const termsMs = termBlocks > 0 ? MEASURED_TERMS * (termBlocks * blockMs + roundMs) : 0;
  const wholeSeconds = (ms: number): number => Math.ceil(ms / 1000) * 1000;
  const doublings = Math.max(0, Math.log2(roundMs / blockMs / SHALLOW_DEPTH));
  const warmupRounds = WARMUP_ROUNDS * (crashed.length > 0 ? 2 : 1) + ROUNDS_PER_DOUBLING * doublings;
  const { warmupMs = wholeSeconds(warmupRounds * roundMs) } = request;
  const blocksMs = Math.min(MEASURED.mostRounds * roundMs, MEASURED.blocks * blockMs);
  const { durationMs = wholeSeconds(Math.max(MEASURED.leastRounds * roundMs, blocksMs, termsMs)) } = request;

  const common = { transactionBytes, seed, warmupMs, durationMs };
  const tree = schedule.treeFor(plannedView(schedule, 0));
  const roundTrips = new Set(topology.rttMs.flat());
  const link = slowestLinkBitsPerSecond(topology);
  return {
    chain,
    options: { ...common, topology, settings, crashed, depth, fallback },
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
      depth: depth ?? null,
      crashed: crashed.length,
      ...common,
      limit: linkShareOf(topology, limitBitsPerSecond(chain.genesis)),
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

/** Roughly how long a block occupies the busiest link or core, and how long its round takes. */
function estimatePace(epoch: Epoch): { blockMs: number; roundMs: number } {
  const { committee, schedule, topology } = epoch;
  const tree = schedule.treeFor(plannedView(schedule, 0));
  const { blockBytes } = committee.settings;
  const { frame, framePerByte, blsVerify } = MEASURED_COSTS;
  const copies = schedule.shape === 'striped' ? 2 : tree.childrenOf(tree.root).length;
  const cpuMs = 3 * blsVerify + copies * (3 * frame + blockBytes * framePerByte);
  const blockMs = Math.max(cpuMs, (blockBytes * 8000) / limitBitsPerSecond(epoch));
  const rttMs = topology.rttMs.reduce((most, row) => Math.max(most, ...row), 0) + 2 * topology.jitterMs;
  const up = Math.max(1, tree.heightOf(tree.root));
  const down = schedule.shape === 'striped' ? up + 1 : up;
  return { blockMs, roundMs: ((up + down) * rttMs) / 2 + down * blockMs };
}
