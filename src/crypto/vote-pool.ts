import { type Committee, SignerSet } from '../committee/index.js';
import { present } from '../runtime/index.js';
import type { Aggregate } from './certificate.js';
import type { Cryptography } from './cryptography.js';

/** An aggregate as one member sent it. */
export interface Share extends Aggregate {
  readonly sender: number;
}

export interface VotePoolInit {
  readonly cryptography: Cryptography;
  readonly committee: Committee;
  /** What the votes sign. */
  readonly message: Uint8Array;
  /** The member whose single vote needs no check. */
  readonly self: number | undefined;
  readonly onInvalid: (sender: number) => void;
}

/** How to add shares up. */
export interface Recipe {
  /** Whether to take a share that has new votes but also some that are already in. */
  readonly overlap: boolean;
  /** How many times to add `share`, which is one of `chosen`. */
  times(share: Share, chosen: readonly Share[]): number;
}

interface Choice {
  readonly chosen: Share[];
  readonly covered: ReadonlySet<number>;
}

const ONCE_EACH: Recipe = { overlap: true, times: () => 1 };

/** Stands for the sender of a sum that was made and checked here. */
const NOBODY = -1;

/** The first share from a sender is never displaced, so an invalid one cannot cost it a valid vote. */
const SHARES_PER_SENDER = 3;

/**
 * The votes on one message. It adds them up and checks the sum once; only if that fails does it bisect. A good
 * sum says nothing of its shares, so every new sum is checked whole.
 */
export class VotePool {
  /** Everyone that some share names, checked or not. */
  claimed = new Set<number>();
  /** The fullest checked sum, and the senders of its shares. */
  best: (Aggregate & { readonly senders: readonly number[] }) | undefined;
  /** Whether a share has come since the last check began. */
  changed = false;
  private readonly shares = new Map<number, Share[]>();
  private settling: Promise<void> | undefined;

  constructor(private readonly init: VotePoolInit) {}

  /** Returns false if the sender has already sent all these votes. */
  add(sender: number, { signers, signature }: Aggregate): boolean {
    const held = this.shares.get(sender) ?? [];
    // Where sums must not overlap, a single vote fits in although a sum that holds it may not.
    const isLoose = (some: SignerSet): boolean => this.init.committee.isPlain && some.size === 1;
    const rivals = isLoose(signers) ? held.filter((share) => isLoose(share.signers)) : held;
    if (rivals.some((share) => signers.members.every((member) => share.signers.has(member)))) return false;
    const isKept = (share: Share): boolean => isLoose(share.signers) && share.signers.has(sender);
    if (held.length === SHARES_PER_SENDER) held.splice(isKept(held[1] as Share) ? 2 : 1, 1);
    this.shares.set(sender, [...held, { sender, signers, signature }]);
    for (const member of signers.members) this.claimed.add(member);
    this.changed = true;
    return true;
  }

  get isEmpty(): boolean {
    return this.shares.size === 0;
  }

  /** Drops a sender's shares. A checked sum that holds them stays. */
  forget(sender: number): void {
    if (this.shares.delete(sender)) this.recountClaimed();
  }

  /** Brings `best` up to date with the shares held now. */
  async settle(recipe: Recipe = ONCE_EACH): Promise<void> {
    while (this.settling) await this.settling;
    if (!this.changed) return;
    this.settling = this.sumUntilValid(recipe).finally(() => (this.settling = undefined));
    await this.settling;
  }

  /** A checked quorum, if the shares hold one. Nothing is checked before they claim to, or after it is found. */
  async quorum(): Promise<Aggregate | undefined> {
    const { committee } = this.init;
    for (;;) {
      while (this.settling) await this.settling;
      const { best } = this;
      if (best && committee.isQuorum(best.signers.members))
        return { signers: best.signers, signature: best.signature };
      if (!this.changed || !committee.isQuorum(this.claimed)) return undefined;
      await this.settle();
    }
  }

  private async sumUntilValid(recipe: Recipe): Promise<void> {
    for (;;) {
      this.changed = false;
      const { chosen, covered } = this.init.committee.isPlain
        ? this.choosePlain()
        : this.choose(recipe.overlap);
      const lacksOwn = chosen.some((share) => this.isOwn(share) && !this.best?.signers.has(share.sender));
      if (covered.size <= (this.best?.signers.size ?? 0) && !lacksOwn) return;
      const sum = await this.sum(chosen, recipe);
      if (sum) {
        const senders = chosen.flatMap(({ sender }) =>
          sender === NOBODY ? present(this.best).senders : sender,
        );
        this.best = { ...sum, senders };
        return;
      }
      await this.bisect(chosen, recipe, chosen);
      this.recountClaimed();
    }
  }

  private recountClaimed(): void {
    this.claimed = new Set([...this.shares.values()].flat().flatMap((share) => share.signers.members));
  }

  /** Disjoint shares first, since they keep the record of who added whom. */
  private choose(overlap: boolean, first?: Share): Choice {
    const rank = (share: Share): number => (!overlap && this.isOwn(share) ? Infinity : share.signers.size);
    const candidates = [...this.shares.values()].flat().sort((left, right) => rank(right) - rank(left));
    if (first) candidates.unshift(first);
    const covered = new Set<number>();
    const isNew = (member: number): boolean => !covered.has(member);
    const chosen: Share[] = [];
    for (const test of overlap ? (['every', 'some'] as const) : (['every'] as const)) {
      for (const share of candidates) {
        if (!share.signers.members[test](isNew)) continue;
        chosen.push(share);
        for (const member of share.signers.members) covered.add(member);
      }
    }
    return { chosen, covered };
  }

  /**
   * Disjoint shares alone. A vote that is in `best` stays: its member is not asked for it again, so a larger sum that
   * lacks it must not take its place.
   */
  private choosePlain(): Choice {
    const { best } = this;
    const afresh = this.choose(false);
    if (!best) return afresh;
    const onBest = this.choose(false, { sender: NOBODY, signers: best.signers, signature: best.signature });
    return [...onBest.covered].every((member) => afresh.covered.has(member)) ? afresh : onBest;
  }

  private async sum(
    shares: readonly Share[],
    recipe: Recipe,
    chosen = shares,
  ): Promise<Aggregate | undefined> {
    const { cryptography, committee, message } = this.init;
    const terms = shares.map((share) => ({ ...share, times: recipe.times(share, chosen) }));
    const [only] = terms;
    if (terms.length === 1 && only?.times === 1 && this.isOwn(only)) return only;
    const signers = SignerSet.sum(terms);
    const signature = await cryptography.sumAndVerify(committee, message, signers, terms);
    return signature && { signers, signature };
  }

  /** Drops at least one of `suspects`, whose sum is invalid. */
  private async bisect(suspects: readonly Share[], recipe: Recipe, chosen: readonly Share[]): Promise<void> {
    const [first] = suspects;
    if (suspects.length === 1 && first) return this.drop(first);
    const left = suspects.slice(0, suspects.length >> 1);
    const right = suspects.slice(left.length);
    const leftIsValid = await this.sum(left, recipe, chosen);
    if (!leftIsValid) await this.bisect(left, recipe, chosen);
    if (leftIsValid || !(await this.sum(right, recipe, chosen))) await this.bisect(right, recipe, chosen);
  }

  private drop(invalid: Share): void {
    const rest = this.shares.get(invalid.sender)?.filter((share) => share !== invalid) ?? [];
    if (rest.length > 0) this.shares.set(invalid.sender, rest);
    else this.shares.delete(invalid.sender);
    this.init.onInvalid(invalid.sender);
  }

  private isOwn(share: Share): boolean {
    return share.sender === this.init.self;
  }
}
