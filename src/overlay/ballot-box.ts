import { type Round, voteMessage } from '../crypto/index.js';
import { toHex } from '../runtime/index.js';
import type { Context } from './context.js';
import { LIMITS } from './limits.js';
import type { Part } from './messages.js';
import { VotePool } from './vote-pool.js';

export interface Tally {
  readonly digest: Uint8Array;
  readonly pool: VotePool;
}

/** One round's votes at one member, kept apart by digest. */
export class BallotBox {
  /** What the host voted for. */
  ownDigest: Uint8Array | undefined;
  private readonly tallies = new Map<string, Tally>();
  private readonly senders = new Map<number, { reports: number; opened: number }>();

  constructor(
    private readonly context: Context,
    readonly round: Round,
  ) {}

  /** Everyone that has reported, the host too. */
  get reporters(): Iterable<number> {
    return this.senders.keys();
  }

  hasReported(member: number): boolean {
    return this.senders.has(member);
  }

  /** Returns the tallies that gained something. */
  add(sender: number, parts: readonly Part[]): Tally[] {
    const use = this.senders.get(sender) ?? { reports: 0, opened: 0 };
    this.senders.set(sender, use);
    if (parts.length === 0 || ++use.reports > LIMITS.reports) return [];
    return parts.flatMap((part) => {
      const known = this.tallies.get(toHex(part.digest));
      const tally = known ?? (++use.opened <= LIMITS.digests ? this.open(part.digest) : undefined);
      return tally?.pool.add(sender, part) ? [tally] : [];
    });
  }

  /** The few digests with the most weight behind them, checked or not, heaviest first. */
  leading(): Tally[] {
    const tallies = [...this.tallies.values()];
    if (tallies.length <= 1) return tallies;
    return tallies
      .map((tally) => ({ tally, weight: this.context.committee.weightOf(tally.pool.claimed) }))
      .sort((left, right) => Number(right.weight - left.weight))
      .slice(0, LIMITS.digests)
      .map(({ tally }) => tally);
  }

  private open(digest: Uint8Array): Tally {
    const { cryptography, committee, self } = this.context;
    const message = voteMessage(committee, this.round, digest);
    const onInvalid = (sender: number): void => this.context.ban(sender, 'signature');
    const tally = { digest, pool: new VotePool({ cryptography, committee, message, self, onInvalid }) };
    this.tallies.set(toHex(digest), tally);
    return tally;
  }
}
