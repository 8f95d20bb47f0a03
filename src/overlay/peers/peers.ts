import type { Committee } from '../../committee/index.js';
import type { Cryptography } from '../../crypto/index.js';
import { Bans, type Lane, type Listeners, type Scope, type Transport } from '../../runtime/index.js';
import type { Schedule } from '../../topology/index.js';
import { type FrameBody, frameCodec, LIMITS } from '../frames/index.js';
import type { Evidence, FallbackUse, OverlayEvents } from '../types.js';

/** How one epoch's frames leave a member, whom it ignores, and what it tells its host about the others. */
export class Peers {
  private readonly bans: Bans<number>;
  private readonly accused = new Set<string>();

  constructor(
    private readonly scope: Scope,
    private readonly committee: Committee,
    private readonly self: number,
    private readonly transmit: Transport['send'],
    private readonly events: Listeners<OverlayEvents>,
  ) {
    this.bans = new Bans(scope, self, LIMITS.banMs);
  }

  encode(body: FrameBody): Uint8Array {
    return frameCodec.encode({ epoch: this.committee.epoch, ...body });
  }

  send(to: Iterable<number>, body: FrameBody): void {
    this.sendFrame(to, 'control', this.encode(body));
  }

  sendFrame(to: Iterable<number>, lane: Lane, frame: Uint8Array): void {
    if (this.scope.stopped) return;
    for (const member of to)
      if (member !== this.self) this.transmit(this.committee.peerOf(member), lane, frame);
  }

  refuse(member: number, reason: string): void {
    this.events.emit('refusal', { from: this.committee.peerOf(member), reason });
  }

  ban(member: number, reason: string): void {
    if (!this.bans.add(member)) return;
    this.scope.logger.warn({ member, reason }, 'ignoring a member for a while');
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

/** A member's place in an epoch, and its means to act there. Each part adds what it alone needs. */
export interface MemberPorts {
  readonly self: number;
  readonly committee: Committee;
  readonly schedule: Schedule;
  readonly cryptography: Cryptography;
  readonly scope: Scope;
  readonly peers: Peers;
}
