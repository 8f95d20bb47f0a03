/**
 * Builds correctly signed blocks, chains and proofs on the simulator's stand-in signatures. It holds every key, so
 * a test can break one rule and keep all others. Headers are worked out here, apart from the product's code.
 */
import { SignerSet } from '../../../src/committee/index.js';
import { encodeSigners, statement } from '../../../src/crypto/index.js';
import { pack } from '../../../src/hotstuff/chain/batches.js';
import { genesisOf } from '../../../src/hotstuff/chain/block.js';
import { blockBodyCodec, blockHeaderCodec } from '../../../src/hotstuff/chain/messages.js';
import { NO_BYTES, sha256, uint64s } from '../../../src/runtime/index.js';
import { Chain } from '../../../src/simulator/cluster/chain.js';
import * as standIn from '../../../src/simulator/machine/signatures.js';

export const QUORUM = [0, 1, 2];
export const EVERYONE = [0, 1, 2, 3];
/** In the roster, but not in the first committee. */
export const OUTSIDER = 4;

export const id = ({ view, height, hash }) => ({ view, height, hash });
export const encoded = ({ headerBytes, bodyBytes }) => ({ header: headerBytes, body: bodyBytes });
export const headersOf = (blocks) => blocks.map((block) => block.headerBytes);

/** The first epoch of four members of equal weight. */
export function newBuilder(settings = {}) {
  const chain = new Chain({ members: 4, spares: 1, settings: { blockBytes: 100, ...settings } });
  return new Builder(chain, chain.genesis);
}

class Builder {
  constructor(chain, epoch, last = undefined) {
    this.chain = chain;
    this.epoch = epoch;
    this.committee = epoch.committee;
    this.links = this.committee.settings.commitRule === 'two-chain' ? 1 : 2;
    this.genesis = { ...genesisOf(epoch, last), sequences: last?.sequences ?? [] };
  }

  /** By default, member 0 leaves and the outsider takes its place. */
  nextEpoch(settings = {}, members = [OUTSIDER, 1, 2, 3]) {
    return this.chain.epoch(this.committee.epoch + 1, members, { ...this.committee.settings, ...settings });
  }

  /** The builder of the epoch that follows the block `last`. */
  after(last) {
    return new Builder(this.chain, this.chain.decodeEpoch(last.body.change.config), last);
  }

  statement(purpose, round = {}, digest = undefined) {
    const whole = { epoch: this.committee.epoch, view: 0, sequence: 0, phase: 0, ...round };
    return statement(purpose, this.committee.chainId, whole, digest);
  }

  sign(member, message) {
    return standIn.sign(this.committee.member(member).blsKey, message);
  }

  aggregate(message, members = QUORUM) {
    const addends = members.map((member) => ({ signature: this.sign(member, message), times: 1 }));
    return { signers: SignerSet.of(...members), signature: standIn.sum(addends) };
  }

  /** As the product holds it. `certificate` gives it as it travels. */
  votes({ view, height, hash }, members = QUORUM, otherRound = {}) {
    const round = { epoch: this.committee.epoch, view, sequence: height, phase: 0, ...otherRound };
    return { round, digest: hash, ...this.aggregate(this.statement('vote', round, hash), members) };
  }

  certificate(...votes) {
    return encodeSigners(this.votes(...votes));
  }

  timeouts(view, members = QUORUM) {
    return encodeSigners({ view, ...this.aggregate(this.statement('timeout', { view }), members) });
  }

  change({ config } = this.nextEpoch(), members = QUORUM) {
    return encodeSigners({ config, ...this.aggregate(this.statement('epoch', {}, sha256(config)), members) });
  }

  /** `origin` and `signer` count in the roster. `content` is one transaction's text, or packed bytes. */
  batch(origin, sequence, content = 'hello', signer = origin) {
    const transactions = typeof content === 'string' ? pack([Buffer.from(content)]) : content;
    const message = this.statement('batch', { epoch: 0, sequence }, sha256(transactions));
    const signature = standIn.signAsNode(this.chain.roster[signer].nodeKey, message);
    return { origin: this.chain.roster[origin].nodeKey, sequence, transactions, signature };
  }

  /**
   * An empty child in its parent's view, which certifies its parent, unless `choices` says otherwise: `justified`
   * is the block to certify, `batches` and `change` are the body, and anything else is a field of the header.
   */
  block(parent, { justified = parent, batches = [], change = undefined, ...choices } = {}) {
    const body = { batches, change };
    const bodyBytes = blockBodyCodec.encode(body);
    const sequences = batches.reduce(advance, parent.sequences);
    const header = {
      ...this.place(parent, justified, choices),
      bodyHash: sha256(bodyBytes),
      bodyBytes: bodyBytes.length,
      sequencesHash: sha256('', ...sequences.flatMap(({ origin, sequence }) => [origin, uint64s(sequence)])),
      ...((change || batches.length > 0) && { lastFilled: parent.height + 1 }),
      ...(change && { endHeight: parent.height + 1, nextEpoch: sha256(change.config) }),
      ...choices,
    };
    const headerBytes = blockHeaderCodec.encode(header);
    const identity = { view: header.view, height: header.height, hash: sha256(headerBytes) };
    return { ...identity, header, headerBytes, body, bodyBytes, parent, justified, sequences };
  }

  /** A run of blocks, given by their number or by each one's choices. */
  run(parent, blocks) {
    const choices = Array.isArray(blocks) ? blocks : new Array(blocks).fill({});
    return choices.map((each) => (parent = this.block(parent, each)));
  }

  /** Shows that `chain` is committed. The links are by default the empty blocks that follow it. */
  proof(chain, links = this.run(chain.at(-1), this.links)) {
    return { chain: headersOf(chain), links: headersOf(links), certificate: this.certificate(links.at(-1)) };
  }

  /** Shows how the epoch ended with `last`. */
  epochProof(last) {
    return { proof: this.proof([last]), nextConfig: last.body.change.config };
  }

  private place(parent, justified, { view = parent.view, ...choices }) {
    const before = parent.header;
    const height = parent.height + 1;
    const isFirst = view > parent.view || parent === this.genesis;
    const proposer = choices.proposer ?? (isFirst ? view % 3 : before.proposer);
    const hasBeacon = isFirst && this.committee.settings.reshuffle;
    const beacon =
      choices.beacon ?? (hasBeacon ? this.sign(proposer, this.statement('beacon', { view })) : NO_BYTES);
    return {
      ...before,
      view,
      height,
      parent: parent.hash,
      proposer,
      justify: justified === this.genesis ? undefined : this.certificate(justified),
      closings: [],
      anchor: Math.max(before.anchor, this.committedBy(justified)),
      ...(isFirst && {
        termStart: height,
        failedViews: view - (parent === this.genesis ? 0 : parent.view + 1),
      }),
      endsTerm: false,
      beacon,
      seed: beacon.length > 0 ? sha256(before.seed, beacon) : before.seed,
    };
  }

  /** The height that a certificate for the block commits, or 0. */
  private committedBy(block) {
    for (let link = 0; link < this.links; link++) {
      if (!block.justified || block.view > block.justified.view + 1) return 0;
      block = block.justified;
    }
    return block.height;
  }
}

function advance(sequences, { origin, sequence }) {
  const others = sequences.filter((entry) => Buffer.compare(entry.origin, origin) !== 0);
  return [...others, { origin, sequence: sequence + 1 }].sort((a, b) => Buffer.compare(a.origin, b.origin));
}
