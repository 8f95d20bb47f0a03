import { type Budget, DelayEstimate, type Listeners, type Peer } from '../../runtime/index.js';
import type { Ceiling, UplinkShare } from '../pacing/index.js';
import type { MemberPorts, Neighbours } from '../peers/index.js';
import type { OverlayEvents } from '../types.js';

export interface AggregationPorts extends MemberPorts {
  readonly fallback: boolean;
  readonly neighbours: Neighbours;
  readonly history: RoundHistory;
  readonly uplink: Pick<UplinkShare, 'queuedMs' | 'sendingMs'>;
  readonly budget: Budget<Peer>;
  readonly events: Listeners<OverlayEvents>;
}

/** What a member's earlier rounds tell the next one. */
export class RoundHistory {
  /** At a collector, from a round's start to its quorum. No faulty member can make that shorter than it is. */
  readonly quorumDelay = new DelayEstimate();
  /** At a collector, how long its fastest relay takes. It is longer than it must be only if every relay is faulty. */
  readonly fastestRelayDelay = new DelayEstimate();
  /** The rounds that have their quorum here and wait to close, oldest first. */
  readonly closing = new Set<{ end(): void }>();
  /** At a collector, how many quorums have come since one that all other votes soon followed. */
  quorumsSinceComplete = Infinity;
  /** At a collector, how long the check of a quorum takes, with the wait for a thread. */
  readonly checkDelay = new DelayEstimate();
  /** How many report timers have begun, and the latest under which half of the children have answered. */
  timers = 0;
  lastAnswered: { readonly number: number; readonly atMs: number } | undefined;
  /** The host has asked for an outcome, so all members know such frames. Release 0.1.0 ignores whoever sends one. */
  hasShared = false;
  private readonly answerDelays: DelayEstimate[] = [];

  constructor(readonly ceiling: Ceiling) {}

  /** How long the median child takes to answer a member that stands this far above the leaves. */
  answerDelay(height: number): DelayEstimate {
    return (this.answerDelays[height] ??= new DelayEstimate());
  }
}
