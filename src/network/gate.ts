import type { Clock } from '../runtime/index.js';

/** A handshake costs a few milliseconds of CPU, and only its end shows who is calling. */
const FAILURES_PER_SECOND = { perHost: 5, allStrangers: 20 };
const MAX_HOSTS = 4096;
const ALL_STRANGERS = '*';

/**
 * Rations handshakes that do not end in a member's key. Every caller's host runs up a debt that fades with
 * time, and a member's handshake is refunded. Hosts that no member has called from also share one ration.
 */
export class Gate {
  private readonly debts = new Map<string, { amount: number; atMs: number }>();
  /** The host that each member last called from. */
  private readonly hosts = new Map<string, string>();

  /** @param burst How many handshakes may be unexplained at once: a whole committee may share a host. */
  constructor(
    private readonly clock: Clock,
    private readonly burst: () => number,
  ) {}

  /** Whether to shake hands with a caller from `host`. */
  enter(host: string): boolean {
    if (!this.charge(host, FAILURES_PER_SECOND.perHost)) return false;
    return this.isKnown(host) || this.charge(ALL_STRANGERS, FAILURES_PER_SECOND.allStrangers);
  }

  /** The caller from `host` has proved to be this member. */
  refund(host: string, member: string): void {
    for (const key of this.isKnown(host) ? [host] : [host, ALL_STRANGERS]) {
      const debt = this.debts.get(key);
      if (debt) debt.amount = Math.max(0, debt.amount - 1);
    }
    setNewest(this.hosts, member, host);
  }

  private isKnown(host: string): boolean {
    for (const known of this.hosts.values()) if (known === host) return true;
    return false;
  }

  private charge(key: string, perSecond: number): boolean {
    const nowMs = this.clock.nowMs();
    const debt = this.debts.get(key) ?? { amount: 0, atMs: nowMs };
    const amount = Math.max(0, debt.amount - ((nowMs - debt.atMs) * perSecond) / 1000);
    const allowed = amount + 1 <= this.burst();
    setNewest(this.debts, key, { amount: allowed ? amount + 1 : amount, atMs: nowMs });
    return allowed;
  }
}

/** Sets an entry, and forgets the one that was set longest ago if there are too many. */
function setNewest<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_HOSTS) map.delete(map.keys().next().value as string);
}
