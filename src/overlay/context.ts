import type { Committee } from '../committee/index.js';
import type { Cryptography } from '../crypto/index.js';
import {
  Bans,
  type Clock,
  type Lane,
  type Listeners,
  type Runtime,
  type Timer,
  type Transport,
} from '../runtime/index.js';
import type { Epoch, Schedule } from '../topology/index.js';
import { DelayEstimate } from './delay-estimate.js';
import { LIMITS } from './limits.js';
import { type FrameBody, frameCodec } from './messages.js';
import { Neighbours } from './neighbours.js';
import type { Evidence, FallbackUse, OverlayEvents, OverlayInit } from './types.js';

/** Added to every measured wait, for the hiccups of a busy machine that measurements on a fast link miss. */
export const SLACK_MS = 25;

/** What one hop is given before anything has been measured: ample for a 400 ms link. */
export const UNMEASURED_HOP_MS = 1000;

/** What all rounds of one epoch share at one member. */
export class Context {
  readonly runtime: Runtime;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly cryptography: Cryptography;
  readonly committee: Committee;
  readonly schedule: Schedule;
  readonly fallback: boolean;
  readonly neighbours = new Neighbours();
  /** From a report to its acknowledgement: a round trip, and the parent's wait for the siblings. */
  readonly acknowledgementDelay = new DelayEstimate();
  /** How many roll calls have begun, and the latest in which half of the children have answered. */
  rollCalls = 0;
  lastAnswered: { readonly number: number; readonly atMs: number } | undefined;
  stopped = false;
  private readonly answerDelays: DelayEstimate[] = [];
  private readonly bans: Bans<number>;
  private readonly accused = new Set<string>();

  constructor(
    init: OverlayInit,
    epoch: Epoch,
    readonly self: number,
    readonly events: Listeners<OverlayEvents>,
  ) {
    this.runtime = init.runtime;
    this.clock = init.runtime.clock;
    this.transport = init.transport;
    this.cryptography = init.cryptography;
    this.committee = epoch.committee;
    this.schedule = epoch.schedule;
    this.fallback = init.fallback ?? true;
    this.bans = new Bans(this.clock, LIMITS.banMs);
  }

  /** How long the median child takes to answer a member that stands this far above the leaves. */
  answerDelay(height: number): DelayEstimate {
    return (this.answerDelays[height] ??= new DelayEstimate());
  }

  encode(body: FrameBody): Uint8Array {
    return frameCodec.encode({ epoch: this.committee.epoch, ...body });
  }

  send(to: Iterable<number>, body: FrameBody): void {
    this.sendFrame(to, 'control', this.encode(body));
  }

  sendFrame(to: Iterable<number>, lane: Lane, frame: Uint8Array): void {
    if (this.stopped) return;
    for (const member of to) {
      if (member !== this.self) this.transport.send(this.committee.peerOf(member), lane, frame);
    }
  }

  /** A timer for a measured wait. */
  after(delayMs: number, action: () => void): Timer {
    return this.clock.after(Math.min(Math.max(0, delayMs), LIMITS.waitMs), () => this.stopped || action());
  }

  /** Runs work that nobody awaits. It fails only if the member cannot go on. */
  spawn(work: Promise<void>): void {
    work.catch((error: unknown) => this.stopped || this.runtime.fail(error));
  }

  refuse(member: number, reason: string): void {
    this.events.emit('refusal', { from: this.committee.peerOf(member), reason });
  }

  /** For what no correct member ever sends. Silence never leads here. */
  ban(member: number, reason: string): void {
    if (member === this.self || !this.bans.add(member)) return;
    this.runtime.logger.warn({ member, reason }, 'ignoring a member for a while');
    this.refuse(member, reason);
  }

  isBanned(member: number): boolean {
    return this.bans.has(member);
  }

  noteFallback(kind: FallbackUse['kind'], member: number): void {
    this.events.emit('fallback', { epoch: this.committee.epoch, kind, member });
  }

  /** One proof of each kind against a member is enough for an epoch. */
  accuse(evidence: Evidence): void {
    const known = this.accused.size;
    for (const member of evidence.culprits) this.accused.add(`${evidence.kind} ${member}`);
    if (this.accused.size > known) this.events.emit('evidence', evidence);
  }
}
