/**
 * Judges what was signed and committed. It sees each proposal, signature and commit, never a member's state, and
 * states the rules afresh: it takes only the wire format from the product.
 */
import { voteMessage } from '../../src/crypto/index.js';
import { blockHeaderCodec, outlineCodec } from '../../src/hotstuff/chain/messages.js';
import type { CommittedBlock } from '../../src/hotstuff/index.js';
import { present, sha256, toHex } from '../../src/runtime/index.js';
import type { SeatedEpoch } from './epochs.js';

/** docs/testing.md says what each means. */
export type FaultKind =
  | 'fork'
  | 'two chains'
  | 'falling view'
  | 'broken lock'
  | 'no quorum'
  | 'early commit'
  | 'transaction'
  | 'invented'
  | 'stopped'
  | 'stall';

export interface Fault {
  readonly kind: FaultKind;
  readonly text: string;
}

/** A proposed block, or an epoch's genesis. */
export interface Block {
  readonly epoch: number;
  readonly view: number;
  readonly height: number;
  readonly hash: string;
  readonly parent?: Block;
  /** The block that its `justify` certifies. */
  readonly justified?: Block;
  /** Whether a quorum has voted for it. */
  isCertified?: boolean;
}

export interface ProposedBlock extends Block {
  readonly member: number;
  readonly voters: Set<number>;
  /** Whether its proposer has proposed a conflicting block in the same view. */
  equivocates?: boolean;
  /** Whether the votes so far satisfy the commit rule for it. */
  isProven?: boolean;
}

export interface Voter {
  last?: Block;
  lock?: Block;
}

export const rankOrder = (left: Block, right: Block): number =>
  left.view - right.view || left.height - right.height;

function descends(block: Block | undefined, ancestor: Block): boolean {
  while (block && block.height > ancestor.height) block = block.parent;
  return block === ancestor;
}

export const conflict = (left: Block, right: Block): boolean =>
  !descends(left, right) && !descends(right, left);

const nameOf = ({ epoch, view, height, hash }: Block): string =>
  `${hash.slice(0, 8)} (${epoch}/${view}/${height})`;

export class Witness {
  /** Every block proposed, in order. */
  readonly blocks: ProposedBlock[] = [];
  /** By height. */
  readonly log: Block[] = [];
  /** How many blocks a quorum has voted for, and how many votes correct members have cast. */
  certified = 0;
  votes = 0;
  readonly #byHash = new Map<string, ProposedBlock>();
  readonly #byVote = new Map<string, ProposedBlock>();
  readonly #voters = new Map<number, Voter>();
  readonly #geneses: Block[] = [];

  /** `report` hears of each fault. */
  constructor(
    private readonly epochs: readonly SeatedEpoch[],
    private readonly twins: readonly number[],
    private readonly report: (kind: FaultKind, text: string) => void,
  ) {}

  isQuorum(epoch: number, members: ReadonlySet<number>): boolean {
    const { committee, seats } = present(this.epochs[epoch]);
    let margin = 0n;
    seats.forEach(
      (member, at) => (margin += present(committee.members[at]).weight * (members.has(member) ? 1n : -2n)),
    );
    return margin > 0n;
  }

  /** A correct member's votes in an epoch, and the lock that they oblige it to keep. */
  voter(epoch: number, member: number): Voter {
    const key = epoch * 100 + member;
    if (!this.#voters.has(key)) this.#voters.set(key, {});
    return present(this.#voters.get(key));
  }

  proposed(member: number, payload: Uint8Array): ProposedBlock {
    const bytes = present(outlineCodec.decode(payload)).header;
    const digest = sha256(bytes);
    const hash = toHex(digest);
    const known = this.#byHash.get(hash);
    if (known) return known;
    const { epoch, view, height, parent, justify } = present(blockHeaderCodec.decode(bytes));
    const genesis = (this.#geneses[epoch] ??= { epoch, view: 0, height: height - 1, hash: '' });
    const block: ProposedBlock = {
      ...{ epoch, view, height, hash, member, voters: new Set<number>(), isCertified: false },
      parent: this.#byHash.get(toHex(parent)) ?? genesis,
      justified: justify ? this.#byHash.get(toHex(justify.digest)) : genesis,
    };
    const rival = this.blocks.find(
      (other) =>
        other.member === member && other.epoch === epoch && other.view === view && conflict(other, block),
    );
    block.equivocates = rival !== undefined;
    if (rival && !this.twins.includes(member))
      this.report('two chains', `member ${member} proposed ${nameOf(rival)} and ${nameOf(block)}`);
    if (justify && !block.justified?.isCertified)
      this.report('no quorum', `${nameOf(block)} holds a certificate that no quorum signed`);
    const round = { epoch, view, sequence: height, phase: 0 };
    this.#byVote.set(toHex(voteMessage(present(this.epochs[epoch]).committee, round, digest)), block);
    this.#byHash.set(hash, block);
    this.blocks.push(block);
    return block;
  }

  /** Returns the block, if the signature is a vote that the member has not cast before. */
  signed(member: number, message: Uint8Array): ProposedBlock | undefined {
    const block = this.#byVote.get(toHex(message));
    if (!block || block.voters.has(member)) return undefined;
    block.voters.add(member);
    if (!block.isCertified && this.isQuorum(block.epoch, block.voters)) {
      block.isCertified = true;
      this.certified++;
    }
    if (!this.twins.includes(member)) this.#judgeVote(member, block);
    return block;
  }

  /** Only for correct members. */
  committed(member: number, { height, hash }: CommittedBlock): void {
    const block = this.#byHash.get(toHex(hash));
    if (!block) return this.report('invented', `member ${member} committed a block that nobody proposed`);
    const first = (this.log[height] ??= block);
    if (first !== block)
      this.report('fork', `member ${member} committed ${nameOf(block)}, and another ${nameOf(first)}`);
    if (!(block.isProven ||= this.#isProven(block)))
      this.report(
        'early commit',
        `member ${member} committed ${nameOf(block)}, which the votes do not prove`,
      );
  }

  #judgeVote(member: number, block: Block): void {
    const voter = this.voter(block.epoch, member);
    const { last, lock } = voter;
    const breach = (kind: FaultKind, text: string): void =>
      this.report(kind, `member ${member} voted for ${nameOf(block)} ${text}`);
    if (last && block.view < last.view) breach('falling view', `after ${nameOf(last)}`);
    if (last?.view === block.view && !descends(block, last)) breach('two chains', `and for ${nameOf(last)}`);
    if (lock && rankOrder(present(block.justified), lock) < 0)
      breach('broken lock', `though locked on ${nameOf(lock)}`);
    const linked = this.#trail(block)?.at(-1);
    if (linked && (!lock || rankOrder(linked, lock) > 0)) voter.lock = linked;
    voter.last = block;
    this.votes++;
  }

  /** The block and those that the commit rule's links lead to; undefined if the genesis comes first. */
  #trail(block: Block): Block[] | undefined {
    const trail = [block, block.justified];
    if (present(this.epochs[block.epoch]).committee.settings.commitRule === 'three-chain')
      trail.push(block.justified?.justified);
    return trail.every((link) => link !== undefined) ? trail : undefined;
  }

  #isProven(block: Block): boolean {
    return this.blocks.some((top) => {
      const trail = top.isCertified && top.epoch === block.epoch && this.#trail(top);
      return (
        trail &&
        trail.every((link, at) => link.isCertified && (trail[at - 1] ?? link).view <= link.view + 1) &&
        descends(trail.at(-1), block)
      );
    });
  }
}
