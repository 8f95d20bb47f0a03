import { LOG_LIMITS } from '../../hotstuff/index.js';
import { TawaError } from '../../runtime/index.js';
import type { Epoch, Topology } from '../../topology/index.js';
import { slowestLinkBitsPerSecond } from './limit.js';
import { estimatePace } from './pace.js';

export const LOADS = ['leader', 'even'] as const;

/** Where transactions arise, and how many. */
export interface Demand {
  readonly load: (typeof LOADS)[number];
  /** As a share of the slowest link. Without it, as much as the committee takes. */
  readonly offered?: number;
  readonly transactionBytes: number;
}

/** The calls that clients make to meet a demand. Plain data. */
export interface Workload {
  /** The members that take the calls in turn, or whichever member leads. */
  readonly origins: readonly number[] | 'leader';
  readonly transactionBytes: number;
  readonly transactionsPerCall: number;
  /** From one call to the next, over all origins. */
  readonly intervalMs: number;
  /** An origin with this many calls unanswered misses its turn. Infinite where a rate is offered. */
  readonly backlogCalls: number;
}

/** A call may become a batch of its own, whose signature is 3% of the usual size. */
const CALL_BYTES = { usual: 4096, most: 256 << 10 };
/** Calls are smaller, or larger, where they would otherwise be rarer or more frequent. A real one costs both sides CPU. */
const CALLS_PER_SECOND = { least: 2, most: 100, mostAtEachOrigin: 5 };
/**
 * About three times the way from a submission to its receipt, so that most of a backlog waits. It stays within what a
 * member's outbox holds, and the 4096 calls that its API serves at once.
 */
const BACKLOG = { rounds: 12, batches: 4, leastCalls: 2, mostCalls: 3072, outboxShare: 0.75 };
/** Broadcast batches fill every link, and the queues that they make owe nothing to the round trip. */
const LEAST_BACKLOG_MS = { inBlocks: 250, broadcast: 8000 };
/** A backlog is cut into this many calls at each origin, if those are no smaller than usual. */
const CALLS_IN_BACKLOG = 8;
/** How much faster a backlog is refilled than the committee can take it. */
const REFILL = 3;

export function checkOffered(offered: number, topology: Topology): void {
  if (!(offered > 0 && offered <= 1))
    throw new TawaError('invalid', 'The offered load must be above 0% and at most 100% of a link.');
  if (slowestLinkBitsPerSecond(topology) === Infinity) {
    throw new TawaError(
      'invalid',
      'The offered load is a share of a link, and these links have no limit. Give a bandwidth.',
    );
  }
}

/**
 * Undefined for a leader under full load, which needs no clients: it fills its own blocks.
 *
 * @param origins The members that an even load is spread over.
 * @param backlogMs How long the committee would take over the backlog of a full load, at its limit.
 */
export function planWorkload(
  epoch: Epoch,
  { load, offered, transactionBytes }: Demand,
  origins: readonly number[],
  backlogMs?: number,
): Workload | undefined {
  if (load === 'leader' && offered === undefined) return undefined;
  const pace = estimatePace(epoch, load === 'even' ? origins.length : 0);
  const bytesPerSecond =
    (offered === undefined ? pace.bitsPerSecond : offered * slowestLinkBitsPerSecond(epoch.topology)) / 8;
  const leastMs = pace.batchMs > 0 ? LEAST_BACKLOG_MS.broadcast : LEAST_BACKLOG_MS.inBlocks;
  backlogMs ??= Math.max(leastMs, BACKLOG.rounds * pace.roundMs + BACKLOG.batches * pace.batchMs);
  const mostCallsPerSecond =
    offered === undefined
      ? (1000 * CALLS_IN_BACKLOG * origins.length) / backlogMs
      : Math.max(CALLS_PER_SECOND.most, CALLS_PER_SECOND.mostAtEachOrigin * origins.length);
  const wantedBytes = Math.min(
    Math.max(CALL_BYTES.usual, bytesPerSecond / mostCallsPerSecond),
    bytesPerSecond / CALLS_PER_SECOND.least,
    CALL_BYTES.most,
  );
  const transactionsPerCall = fitBlocks(
    Math.max(1, Math.floor(wantedBytes / transactionBytes)),
    Math.floor(epoch.committee.settings.blockBytes / transactionBytes),
  );
  const intervalMs = (1000 * transactionsPerCall * transactionBytes) / bytesPerSecond;
  const calls = { origins: load === 'even' ? origins : load, transactionBytes, transactionsPerCall };
  if (offered !== undefined) return { ...calls, intervalMs, backlogCalls: Infinity };

  const callWeight = transactionsPerCall * (transactionBytes + LOG_LIMITS.transactionOverheadBytes);
  const backlogCalls = Math.min(
    Math.max(BACKLOG.leastCalls, Math.ceil(backlogMs / intervalMs / origins.length)),
    Math.floor((BACKLOG.outboxShare * LOG_LIMITS.outboxBytes) / callWeight),
    BACKLOG.mostCalls,
  );
  return { ...calls, intervalMs: intervalMs / REFILL, backlogCalls };
}

/** The most transactions, up to `wanted`, that fill whole blocks or an equal part of one. */
function fitBlocks(wanted: number, perBlock: number): number {
  return wanted >= perBlock
    ? wanted - (wanted % perBlock)
    : Math.floor(perBlock / Math.ceil(perBlock / wanted));
}
