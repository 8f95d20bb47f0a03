import type { Clock, Transport } from '../../runtime/index.js';

/**
 * Of a busy uplink, replies get this much. A relay whose link is not known may be far from busy, and where all are
 * relays, a member that catches up needs more than the log's own rate from four of them.
 */
const BUSY_SHARE = { usual: 0.08, unknownRelay: 0.3 };
/** Of an idle one they leave a little, so that no queue builds up. */
const IDLE_SHARE = 0.9;
/** What can be saved up of the busy share. */
const BURST_BYTES = 128 << 10;
/** A proposal waits for one reply at most, so those that others wait for keep their replies this short. */
const REPLY_MS = 50;

/** After a payload the link counts as busy for as long again, up to this: a relay needs its pauses to catch up. */
const MOST_REST_MS = 500;
/** A link that is faster than was said must not seem booked for ever. */
const MOST_BACKLOG_MS = 5000;

/** Where the topology gives no rate, a member that others depend on takes its link for a slow one. */
const ASSUMED_BITS_PER_SECOND = { leaf: 1e9, relay: 1e6, leader: 1e6 };
/** A member that has sent nothing for this long is as free as a leaf. */
const IDLE_MS = 2000;

export type Role = 'leader' | 'relay' | 'leaf';

/**
 * When a reply may leave: while the uplink is idle, and else for a small share of the bytes that it carries. The
 * transport's word on its backlog is an estimate, so that is also reckoned from what was sent and the topology's rate.
 */
export class UplinkShare {
  /** The topology's word on this member's link. */
  bitsPerSecond: number | undefined;
  private backlogMs = 0;
  private restMs = 0;
  private reckonedAtMs = 0;
  private reckonedFor: Role = 'leaf';
  private sentAtMs = -Infinity;
  private creditBytes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly transport: Transport,
    private readonly placeInTree: () => Role,
  ) {}

  /** The transport's word on its own queue. */
  get queuedMs(): number {
    return this.transport.uplinkBusyMs('payload');
  }

  get isOpen(): boolean {
    return this.creditBytes > 0 || this.idleInMs <= 0;
  }

  get idleInMs(): number {
    this.reckon();
    // What was reckoned for an assumed slow link does not bind a member that has become a leaf.
    if (this.reckonedFor !== 'leaf' && this.bitsPerSecond === undefined && this.role === 'leaf') {
      this.backlogMs = this.restMs = 0;
      this.reckonedFor = 'leaf';
    }
    return Math.max(this.backlogMs + this.restMs, this.transport.uplinkBusyMs('bulk'));
  }

  /** How long the uplink needs for what has been sent, as far as the transport or the topology can tell. */
  get sendingMs(): number {
    this.reckon();
    return Math.max(this.bitsPerSecond === undefined ? 0 : this.backlogMs, this.queuedMs);
  }

  /** How large a reply should be, if it can be cut. */
  get replyBytes(): number {
    const isBusyRelay = this.role === 'relay' && this.bitsPerSecond !== undefined && this.idleInMs > 0;
    return this.role === 'leader' || isBusyRelay ? REPLY_MS / this.durationMs(1) : Infinity;
  }

  /** Payload that goes ahead of replies. */
  noteSent(bytes: number): void {
    this.sentAtMs = this.clock.nowMs();
    const durationMs = this.durationMs(bytes);
    this.book(durationMs);
    this.restMs = Math.min(MOST_REST_MS, this.restMs + durationMs);
    this.earn(bytes);
  }

  /** Bulk goes behind replies, which must therefore keep to their share of it as well. */
  earn(bytes: number): void {
    const share =
      BUSY_SHARE[this.bitsPerSecond === undefined && this.role === 'relay' ? 'unknownRelay' : 'usual'];
    this.creditBytes = Math.min(BURST_BYTES, this.creditBytes + (bytes * share) / (1 - share));
  }

  noteReply(bytes: number): void {
    this.creditBytes = Math.max(this.creditBytes, -BURST_BYTES) - bytes;
    this.book(this.durationMs(bytes) / IDLE_SHARE);
  }

  private get role(): Role {
    return this.clock.nowMs() - this.sentAtMs < IDLE_MS ? this.placeInTree() : 'leaf';
  }

  private durationMs(bytes: number): number {
    return (bytes * 8000) / (this.bitsPerSecond ?? ASSUMED_BITS_PER_SECOND[this.role]);
  }

  private book(durationMs: number): void {
    this.reckon();
    if (this.bitsPerSecond === undefined) this.reckonedFor = this.role;
    const mostMs = this.bitsPerSecond === undefined ? IDLE_MS : MOST_BACKLOG_MS;
    this.backlogMs = Math.min(mostMs, this.backlogMs + durationMs);
  }

  /** Time goes to the backlog first, and then to the rest. */
  private reckon(): void {
    const nowMs = this.clock.nowMs();
    const leftMs = this.backlogMs - (nowMs - this.reckonedAtMs);
    this.reckonedAtMs = nowMs;
    this.backlogMs = Math.max(0, leftMs);
    this.restMs = Math.max(0, this.restMs + Math.min(0, leftMs));
  }
}
