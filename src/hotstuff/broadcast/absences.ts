import type { Peer, Scope } from '../../runtime/index.js';
import { LOG_LIMITS } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { LogSync } from '../sync/index.js';

/**
 * Broadcasts fill a member's downlink. One that is far behind could keep few of them until their blocks fit its chain,
 * and would have no link left to catch up with. So it asks to be left out, and reads the log alone until it is level.
 */
export class Absences {
  /** Whether this member has asked. */
  isAway = false;
  private readonly untilMs = new Map<Peer, number>();
  private askedAtMs = -Infinity;
  /** Once back, it stays for as many proposals as can wait for the last of the gap to close. */
  private proposalsToStay = 0;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
  ) {}

  has(peer: Peer): boolean {
    return this.scope.nowMs() < (this.untilMs.get(peer) ?? -Infinity);
  }

  heard(peer: Peer, isAway: boolean): void {
    if (isAway) this.untilMs.set(peer, this.scope.nowMs() + LOG_LIMITS.awayMs);
    else this.untilMs.delete(peer);
  }

  /** Call it with each proposal. */
  update(log: Pick<LogSync, 'state' | 'isFarBehind'>): void {
    const { scope, peers } = this;
    this.proposalsToStay = this.isAway ? LOG_LIMITS.waitingBlocks : Math.max(0, this.proposalsToStay - 1);
    const isAway = this.isAway ? log.state !== 'level' : log.isFarBehind && this.proposalsToStay === 0;
    const isDue = isAway && scope.nowMs() - this.askedAtMs > LOG_LIMITS.awayMs / 2;
    if (isAway === this.isAway && !isDue) return;
    this.isAway = isAway;
    this.askedAtMs = scope.nowMs();
    peers.send(peers.others, { away: isAway });
  }
}
