/**
 * The rewards of Iniva (Baloochestani, Gogada, Jehl and Meling, sections V-B and VI), for trees of any depth and
 * members of any weight. A certificate's multiplicities record who added whose vote, so anyone can repeat the sum.
 */
import type { SignerSet } from '../committee/index.js';
import { present, TawaError } from '../runtime/index.js';
import type { Tree } from '../topology/index.js';
import { LIMITS } from './frames/index.js';

/** Each in basis points: hundredths of a percent. */
export interface RewardPolicy {
  /** The part of the reward that the collector earns by including every vote beyond two thirds. */
  readonly leaderBonus: number;
  /** The part that those who add up their children's votes earn between them. */
  readonly aggregationBonus: number;
  /** The largest coalition, by weight, for which cheating must not pay. */
  readonly coalition: number;
}

/** The paper's bonuses, which hold against a third. */
export const DEFAULT_REWARD_POLICY: RewardPolicy = {
  leaderBonus: 1500,
  aggregationBonus: 200,
  coalition: 3333,
};

export interface RewardOptions {
  /** One for each member. They are equal by default. */
  readonly weights?: readonly bigint[];
  readonly policy?: RewardPolicy;
  /**
   * What the amounts follow. `multiplicities`, the default, pays for adding votes as the certificate records it, and
   * pays nothing if that record is wrong. `signers` looks only at who voted, and always pays.
   */
  readonly basis?: 'multiplicities' | 'signers';
}

export type Rewards =
  /** One amount for each member. They add up to the whole reward. */
  | { readonly kind: 'paid'; readonly amounts: readonly bigint[] }
  /** No honest run gives these members' multiplicities. They need not be the ones who cheated. */
  | { readonly kind: 'wrong-multiplicities'; readonly members: readonly number[] };

/** Who is taken to have added whose vote. */
interface Credit {
  /** The weight of the children that a member added. */
  addedWeight(member: number): bigint;
  bypassedParent(member: number): boolean;
}

const WHOLE = 10_000n;

const sum = (values: readonly bigint[]): bigint => values.reduce((total, value) => total + value, 0n);

/** Throws unless the bonuses meet the paper's conditions 3, 5 and 6, with f = 1/3. */
export function checkRewardPolicy({ leaderBonus, aggregationBonus, coalition }: RewardPolicy): void {
  const refuse = (cause: string): never => {
    throw new TawaError('invalid', `The reward policy is unsound: ${cause}`);
  };
  const whole = Number(WHOLE);
  if (![leaderBonus, aggregationBonus, coalition].every((value) => Number.isInteger(value) && value >= 0)) {
    refuse('its values must be whole numbers of basis points');
  }
  if (2 * coalition >= whole) refuse('no bonuses hold against a coalition of a half or more');
  if (aggregationBonus === 0) refuse('without an aggregationBonus, nothing is lost by bypassing the tree');
  const least = Math.floor((coalition * whole) / (3 * whole - 2 * coalition)) + 1;
  const most = Math.ceil(((whole - aggregationBonus - coalition) * whole) / (whole + 2 * coalition)) - 1;
  if (leaderBonus < least) refuse(`with a leaderBonus below ${least}, a collector gains by omitting votes`);
  if (leaderBonus > most) refuse(`with a leaderBonus above ${most}, members gain by withholding their votes`);
  if (leaderBonus + 2 * aggregationBonus > whole) refuse('a late vote would lose more than it earns');
}

/** Shares out `reward` for a closing certificate, which the caller has verified, and the tree of its round. */
export function computeRewards(
  { signers }: { readonly signers: SignerSet },
  tree: Tree,
  reward: bigint,
  {
    weights = tree.parents.map(() => 1n),
    policy = DEFAULT_REWARD_POLICY,
    basis = 'multiplicities',
  }: RewardOptions = {},
): Rewards {
  checkRewardPolicy(policy);
  if (basis !== 'multiplicities' && basis !== 'signers')
    throw new TawaError(
      'invalid',
      `The basis of rewards is "multiplicities" or "signers", not "${String(basis)}"`,
    );
  if (reward < 0n) throw new TawaError('invalid', 'A reward cannot be negative');
  if (weights.length !== tree.size || weights.some((weight) => weight < 1n)) {
    throw new TawaError(
      'invalid',
      `Rewards need a positive weight for each of the tree's ${tree.size} members`,
    );
  }
  if (signers.members.some((member) => member >= tree.size)) {
    throw new TawaError('invalid', 'The certificate has a signer that is not in the tree');
  }
  if (basis === 'multiplicities') {
    const members = signers.members.filter((member) => !isPlausible(member, signers, tree));
    if (members.length > 0) return { kind: 'wrong-multiplicities', members };
  }
  const credit = (basis === 'signers' ? creditBySigners : creditByMultiplicities)(signers, tree, weights);

  // The whole reward is WHOLE * total of the units in which earnings are counted.
  const total = sum(weights);
  const earnings = earningsOf(signers, tree, weights, policy, credit);
  const unearned = WHOLE * total - sum(earnings);
  const shares = earnings.map((earned, member) => earned * total + unearned * present(weights[member]));
  return { kind: 'paid', amounts: apportion(reward, shares) };
}

/** A relay's children: the leaves that it must have added, and the relays that it may have. */
function childrenBehind(
  relay: number,
  signers: SignerSet,
  tree: Tree,
): { doubled: number[]; relays: number[] } {
  const children = tree.childrenOf(relay);
  return {
    doubled: children.filter((child) => tree.heightOf(child) === 0 && signers.multiplicityOf(child) === 2),
    relays: children.filter((child) => tree.heightOf(child) > 0),
  };
}

function isPlausible(member: number, signers: SignerSet, tree: Tree): boolean {
  const times = signers.multiplicityOf(member);
  // Any vote may come alone, by second chance. Even a relay's does, if it reported before its host had voted.
  if (times === 1) return true;
  if (member === tree.root) return false;
  if (tree.heightOf(member) === 0) return times === 2 && tree.parentOf(member) !== tree.root;
  const { doubled, relays } = childrenBehind(member, signers, tree);
  const timesFor = (children: number): number => Math.min(1 + children, LIMITS.partMultiplicity);
  return times >= timesFor(doubled.length) && times <= timesFor(doubled.length + relays.length);
}

/**
 * Whoever was shown a sum can send it on, multiplied, or with its own vote added or taken out, so no multiplicity
 * proves who set it. If amounts followed them at all, a cheat could either gain or make another lose:
 * docs/rewards.md has the argument. Here each vote counts as added by its parent, whichever way it came.
 */
function creditBySigners(signers: SignerSet, tree: Tree, weights: readonly bigint[]): Credit {
  const votedWeight = (member: number): bigint => (signers.has(member) ? present(weights[member]) : 0n);
  // A relay's own vote is no condition: it relays without one, and a collector would gain by leaving it out.
  return {
    addedWeight: (member) => sum(tree.childrenOf(member).map(votedWeight)),
    bypassedParent: () => false,
  };
}

function creditByMultiplicities(signers: SignerSet, tree: Tree, weights: readonly bigint[]): Credit {
  const weightOf = (member: number): bigint => present(weights[member]);
  const hasVotes = (member: number): boolean => signers.has(member) || tree.childrenOf(member).some(hasVotes);

  const addedWeight = (member: number): bigint => {
    if (member === tree.root) return sum(tree.childrenOf(member).filter(hasVotes).map(weightOf));
    const added = signers.multiplicityOf(member) - 1;
    if (added < 1) return 0n;
    const { doubled, relays } = childrenBehind(member, signers, tree);
    // The count does not say which relays were added, so it earns what the lightest would.
    const lightest = relays
      .filter(hasVotes)
      .map(weightOf)
      .sort((left, right) => Number(left - right));
    return sum(doubled.map(weightOf)) + sum(lightest.slice(0, Math.max(0, added - doubled.length)));
  };
  // A leaf can double its own vote, so that counts only where its parent's multiplicity bears it out.
  const bypassedParent = (member: number): boolean => {
    const parent = tree.parentOf(member) ?? tree.root;
    if (parent === tree.root || tree.heightOf(member) > 0) return false;
    return signers.multiplicityOf(member) < 2 || signers.multiplicityOf(parent) < 2;
  };
  return { addedWeight, bypassedParent };
}

function earningsOf(
  signers: SignerSet,
  tree: Tree,
  weights: readonly bigint[],
  policy: RewardPolicy,
  { addedWeight, bypassedParent }: Credit,
): bigint[] {
  const [leaderBonus, aggregationBonus] = [BigInt(policy.leaderBonus), BigInt(policy.aggregationBonus)];
  const beyondQuorum =
    3n * sum(signers.members.map((member) => present(weights[member]))) - 2n * sum(weights);

  return weights.map((weight, member) => {
    const forAdding = aggregationBonus * addedWeight(member);
    const forLeading = member === tree.root && beyondQuorum > 0n ? leaderBonus * beyondQuorum : 0n;
    const rate = WHOLE - leaderBonus - aggregationBonus - (bypassedParent(member) ? aggregationBonus : 0n);
    return forAdding + forLeading + (signers.has(member) ? rate * weight : 0n);
  });
}

/** Rounds each share down, and gives the units left over to the largest remainders, the lower index first. */
function apportion(amount: bigint, shares: readonly bigint[]): bigint[] {
  const total = sum(shares);
  const parts = shares.map((share) => ({
    units: (amount * share) / total,
    remainder: (amount * share) % total,
  }));
  const leftOver = Number(amount - sum(parts.map(({ units }) => units)));
  const byRemainder = parts.toSorted((left, right) => Number(right.remainder - left.remainder));
  for (const part of byRemainder.slice(0, leftOver)) part.units++;
  return parts.map(({ units }) => units);
}
