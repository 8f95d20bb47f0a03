import { type Round, voteMessage, VotePool } from '../../crypto/index.js';
import { equalBytes, toHex } from '../../runtime/index.js';
import { type Address, LIMITS, type Part } from '../frames/index.js';
import type { AggregationPorts } from './ports.js';

/** The memory that a share takes, and one that opens a tally, as measured on Node 20 and rounded up. */
const SHARE_BYTES = { fixed: 1000, perSigner: 24 };
const TALLY_BYTES = { fixed: 2000, perSigner: 72 };

export interface Tally {
  readonly digest: Uint8Array;
  readonly pool: VotePool;
}

/** One round's votes at one member, kept apart by digest. */
export class BallotBox {
  /** What the host voted for. */
  ownDigest: Uint8Array | undefined;
  /** That vote, once it is signed. */
  ownVote: Part | undefined;
  private readonly tallies = new Map<string, Tally>();
  /** How many of each member's reports have added something. */
  private readonly senders = new Map<number, number>();

  constructor(
    private readonly ports: AggregationPorts,
    readonly round: Round,
    /** If the hosts have named one. */
    readonly collector: number | undefined,
  ) {}

  get address(): Address {
    const { view, sequence, phase } = this.round;
    return { view, sequence, phase, collector: this.collector };
  }

  /** Everyone that has reported, the host too. */
  get reporters(): Iterable<number> {
    return this.senders.keys();
  }

  hasReported(member: number): boolean {
    return this.senders.has(member);
  }

  mayReport(member: number): boolean {
    return (this.senders.get(member) ?? 0) < LIMITS.reports;
  }

  /** Returns the tallies that gained something. */
  add(sender: number, parts: readonly Part[]): Tally[] {
    const reports = this.senders.get(sender) ?? 0;
    const gained = (this.mayReport(sender) ? parts : []).flatMap((part) => {
      const tally = this.tallies.get(toHex(part.digest)) ?? this.open(part.digest);
      return tally.pool.add(sender, part) ? [tally] : [];
    });
    this.senders.set(sender, reports + Math.min(1, gained.length));
    return gained;
  }

  /** About how much memory the parts would take here. */
  bytesFor(parts: readonly Part[]): number {
    return parts.reduce((bytes, { digest, signers }) => {
      const costs = this.tallies.has(toHex(digest)) ? SHARE_BYTES : TALLY_BYTES;
      return bytes + costs.fixed + costs.perSigner * signers.size;
    }, 0);
  }

  /** Drops all that a member has sent. */
  forget(sender: number): void {
    for (const [key, { pool }] of this.tallies) {
      pool.forget(sender);
      if (pool.isEmpty) this.tallies.delete(key);
    }
  }

  clear(): void {
    this.tallies.clear();
  }

  /** The few digests with the most weight behind them, checked or not, heaviest first; or `first` before all. */
  leading(first?: Uint8Array): Tally[] {
    const { committee } = this.ports;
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

  /** The checked sums of the leading digests. */
  sums(first?: Uint8Array): Part[] {
    return this.leading(first).flatMap(({ digest, pool: { best } }) =>
      best ? { digest, signers: best.signers, signature: best.signature } : [],
    );
  }

  private open(digest: Uint8Array): Tally {
    const { cryptography, committee, self, peers } = this.ports;
    const message = voteMessage(committee, this.round, digest);
    const onInvalid = (sender: number): void => peers.ban(sender, 'signature');
    const tally = { digest, pool: new VotePool({ cryptography, committee, message, self, onInvalid }) };
    this.tallies.set(toHex(digest), tally);
    return tally;
  }
}
