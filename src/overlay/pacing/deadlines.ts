/**
 * Bounds on the overlay's measured waits. A wait that follows a peer's answers can be led anywhere by that peer, so
 * each ends at a time that comes from the topology, from a constant, or from the collector's second chance.
 */
import type { Clock } from '../../runtime/index.js';
import type { Schedule, Tree } from '../../topology/index.js';
import { LIMITS } from '../frames/index.js';

/** Added to every measured wait, for the hiccups of a busy machine that measurements on a fast link miss. */
export const SLACK_MS = 25;

/** What one hop is given before anything has been measured: ample for a 400 ms link. */
export const UNMEASURED_HOP_MS = 1000;

/** A closing certificate is in no hurry, and a member that is paused for this long is still correct. */
export const MIN_CLOSING_WAIT_MS = 500;

/** Leaves a round trip of the shortest closing wait. That wait is longer wherever round trips are. */
const MIN_HOLD_MS = MIN_CLOSING_WAIT_MS - 4 * SLACK_MS;

/** A raised ceiling halves this often. */
const LOWER_EVERY_MS = 60_000;

/**
 * How long a member that the collector has asked still waits for `relay` and its children. It is enough for a correct
 * relay, so that an early second chance exposes no single vote, and it is within the collector's closing wait.
 */
export function holdMs(schedule: Schedule, tree: Tree, relay: number, payloadBytes: number): number {
  // The root is waited for only as a source of payload, which takes one hop of its tree.
  const hops = relay === tree.root ? Math.max(1, tree.heightOf(relay)) : 1;
  return holdFor(schedule.predictWaitMs(tree, relay, payloadBytes) / hops);
}

export function holdFor(predictedMs: number): number {
  return Math.max(MIN_HOLD_MS, 2 * predictedMs + 4 * SLACK_MS);
}

/**
 * The longest that a collector waits for its relays before it asks everyone. Most of them may be faulty, so their
 * answers cannot raise it. Only a quorum that does not come even when asked for can: then the network is that slow.
 */
export class Ceiling {
  private raised = { doublings: 0, atMs: 0 };

  constructor(
    private readonly clock: Clock,
    private readonly schedule: Schedule,
  ) {}

  get doublings(): number {
    const { doublings, atMs } = this.raised;
    return Math.max(0, doublings - Math.floor((this.clock.nowMs() - atMs) / LOWER_EVERY_MS));
  }

  /** A star has no relays to go around. Where the topology says too little, the fastest relay has a limited say. */
  of(tree: Tree, payloadBytes: number, fastestMs = 0): number {
    const height = tree.heightOf(tree.root);
    if (height < 2) return LIMITS.waitMs;
    const predictedMs = this.schedule.predictWaitMs(tree, tree.root, payloadBytes);
    const plannedMs = Math.max(height * UNMEASURED_HOP_MS, 4 * predictedMs);
    return Math.min(
      LIMITS.waitMs,
      Math.max(plannedMs * 2 ** this.doublings, Math.min(fastestMs, 4 * plannedMs)),
    );
  }

  /** All the rounds of a pipeline that began under one ceiling raise it once between them. */
  raiseFrom(doublings: number): void {
    if (doublings < this.doublings || 2 ** doublings * UNMEASURED_HOP_MS > LIMITS.waitMs) return;
    this.raised = { doublings: doublings + 1, atMs: this.clock.nowMs() };
  }
}
