import { type Round, voteMessage } from '../crypto/index.js';
import { equalBytes, toHex } from '../runtime/index.js';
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
  /** How many of each member's reports have added something. */
  private readonly senders = new Map<number, number>();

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
    const reports = this.senders.get(sender) ?? 0;
    const gained = (reports < LIMITS.reports ? parts : []).flatMap((part) => {
      const tally = this.tallies.get(toHex(part.digest)) ?? this.open(part.digest);
      return tally.pool.add(sender, part) ? [tally] : [];
    });
    this.senders.set(sender, reports + Math.min(1, gained.length));
    return gained;
  }

  /** The few digests with the most weight behind them, checked or not, heaviest first; or `first` before all. */
  leading(first?: Uint8Array): Tally[] {
    const { committee } = this.context;
    const tallies = [...this.tallies.values()];
    if (tallies.length <= 1) return tallies;
    const weigh = ({ digest, pool }: Tally): bigint => {
      // Under a quorum formula, the heaviest set need not be a quorum.
      const rank = first && equalBytes(digest, first) ? 2n : committee.isQuorum(pool.claimed) ? 1n : 0n;
      return rank * committee.totalWeight + committee.weightOf(pool.claimed);
    };
    return tallies
      .map((tally) => ({ tally, weight: weigh(tally) }))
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
