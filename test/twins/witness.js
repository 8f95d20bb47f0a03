/**
 * Judges what was signed and committed. It sees each proposal, signature and commit, never a member's state, and
 * states the rules afresh: it takes only the wire format from the product.
 */
import { voteMessage } from '../../dist/crypto/index.js';
import { blockCodec, blockHeaderCodec } from '../../dist/hotstuff/messages.js';
import { sha256, toHex } from '../../dist/runtime/index.js';

export const rankOrder = (left, right) => left.view - right.view || left.height - right.height;

function descends(block, ancestor) {
  while (block && block.height > ancestor.height) block = block.parent;
  return block === ancestor;
}

export const conflict = (left, right) => !descends(left, right) && !descends(right, left);

const nameOf = ({ epoch, view, height, hash }) => `${hash.slice(0, 8)} (${epoch}/${view}/${height})`;

export class Witness {
  /** Every block proposed, in order. `justified` is the block that its `justify` certifies. */
  blocks = [];
  /** By height. */
  log = [];
  /** How many blocks a quorum has voted for, and how many votes correct members have cast. */
  certified = 0;
  votes = 0;
  #byHash = new Map();
  #byVote = new Map();
  #voters = new Map();
  #geneses = [];

  /** `report(kind, text)` hears of each fault. */
  constructor(epochs, twins, report) {
    Object.assign(this, { epochs, twins, report });
  }

  isQuorum(epoch, members) {
    const { committee, seats } = this.epochs[epoch];
    let margin = 0n;
    seats.forEach(
      (member, at) => (margin += committee.members[at].weight * (members.has(member) ? 1n : -2n)),
    );
    return margin > 0n;
  }

  /** A correct member's votes in an epoch, and the lock that they oblige it to keep. */
  voter(epoch, member) {
    const key = epoch * 100 + member;
    if (!this.#voters.has(key)) this.#voters.set(key, { last: undefined, lock: undefined });
    return this.#voters.get(key);
  }

  proposed(member, payload) {
    const bytes = blockCodec.decode(payload).header;
    const digest = sha256(bytes);
    const hash = toHex(digest);
    if (this.#byHash.has(hash)) return this.#byHash.get(hash);
    const { epoch, view, height, parent, justify } = blockHeaderCodec.decode(bytes);
    const genesis = (this.#geneses[epoch] ??= { epoch, view: 0, height: height - 1, hash: '' });
    const block = {
      ...{ epoch, view, height, hash, member, voters: new Set(), isCertified: false },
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
    this.#byVote.set(toHex(voteMessage(this.epochs[epoch].committee, round, digest)), block);
    this.#byHash.set(hash, block);
    this.blocks.push(block);
    return block;
  }

  /** Returns the block, if the signature is a vote that the member has not cast before. */
  signed(member, message) {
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
  committed(member, { height, hash }) {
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

  #judgeVote(member, block) {
    const voter = this.voter(block.epoch, member);
    const { last, lock } = voter;
    const breach = (kind, text) => this.report(kind, `member ${member} voted for ${nameOf(block)} ${text}`);
    if (last && block.view < last.view) breach('falling view', `after ${nameOf(last)}`);
    if (last?.view === block.view && !descends(block, last)) breach('two chains', `and for ${nameOf(last)}`);
    if (lock && rankOrder(block.justified, lock) < 0)
      breach('broken lock', `though locked on ${nameOf(lock)}`);
    const linked = this.#trail(block)?.at(-1);
    if (linked && (!lock || rankOrder(linked, lock) > 0)) voter.lock = linked;
    voter.last = block;
    this.votes++;
  }

  /** The block and those that the commit rule's links lead to; undefined if the genesis comes first. */
  #trail(block) {
    const trail = [block, block.justified];
    if (this.epochs[block.epoch].committee.settings.commitRule === 'three-chain')
      trail.push(block.justified?.justified);
    return trail.at(-1) && trail;
  }

  #isProven(block) {
    return this.blocks.some((top) => {
      const trail = top.isCertified && top.epoch === block.epoch && this.#trail(top);
      return (
        trail &&
        trail.every((link, at) => link.isCertified && (at === 0 || trail[at - 1].view <= link.view + 1)) &&
        descends(trail.at(-1), block)
      );
    });
  }
}
