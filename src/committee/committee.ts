import { Source } from '../input/index.js';
import { type Peer, present, sha256, toHex } from '../runtime/index.js';
import { compileFormula, type Formula } from './formula.js';
import { type Gate, isSatisfied, timeToSatisfy } from './gate.js';
import { DEFAULT_SETTINGS, type Settings } from './settings.js';

export interface Member {
  readonly name: string;
  readonly weight: bigint;
  readonly zone: string;
  /** A compressed BLS12-381 public key, for votes. */
  readonly blsKey: Uint8Array;
  /** The proof of possession of `blsKey`. */
  readonly possession: Uint8Array;
  /** An Ed25519 public key, for connections, headers and batches. */
  readonly nodeKey: Uint8Array;
  /** Where the others reach it, as host:port. */
  readonly address: string;
}

export interface CommitteeInit {
  /** Names the chain in every signature. It is the same in all epochs, and no two chains may share it. */
  readonly chain: string;
  readonly epoch: number;
  readonly members: readonly Member[];
  readonly settings?: Partial<Settings>;
  /** Replaces the rule of more than two thirds of the weight. Only `checkQuorumSafety` tells if it is safe. */
  readonly quorum?: Formula;
}

/** The members of one epoch. Everywhere else, a member is its index here. */
export class Committee {
  readonly chain: string;
  readonly chainId: Uint8Array;
  readonly epoch: number;
  readonly members: readonly Member[];
  readonly settings: Settings;
  readonly totalWeight: bigint;
  /** In canonical form. Undefined under the rule of two thirds. */
  readonly quorum: Formula | undefined;
  /** `quorum`, with its names resolved. */
  readonly gate: Gate | undefined;
  /** Where the total is small enough, weights add up exactly as numbers, which is far quicker. */
  private readonly smallWeights: Float64Array | undefined;
  private readonly quorumWeight: bigint;
  private quorumGate: Gate | undefined;
  private peerList: readonly Peer[] | undefined;
  private indexByPeer: ReadonlyMap<Peer, number> | undefined;

  constructor(init: CommitteeInit) {
    this.chain = init.chain;
    this.chainId = sha256(init.chain);
    this.epoch = init.epoch;
    this.members = init.members;
    this.settings = { ...DEFAULT_SETTINGS, ...init.settings };
    this.totalWeight = init.members.reduce((sum, member) => sum + member.weight, 0n);
    this.quorumWeight = (this.totalWeight * 2n) / 3n + 1n;
    if (this.totalWeight < Number.MAX_SAFE_INTEGER) {
      this.smallWeights = new Float64Array(init.members.map((member) => Number(member.weight)));
    }
    const compiled =
      init.quorum && compileFormula(new Source(init.quorum, 'The quorum formula'), init.members);
    this.quorum = compiled?.formula;
    this.gate = compiled?.gate;
  }

  get size(): number {
    return this.members.length;
  }

  get peers(): readonly Peer[] {
    return (this.peerList ??= this.members.map((member) => toHex(member.nodeKey)));
  }

  member(index: number): Member {
    return present(this.members[index], 'a member');
  }

  peerOf(member: number): Peer {
    return present(this.peers[member], 'a member');
  }

  indexOf(peer: Peer): number | undefined {
    this.indexByPeer ??= new Map(this.peers.map((each, index) => [each, index]));
    return this.indexByPeer.get(peer);
  }

  /** Whether every vote stands in a sum once, so that a bitmap says all about its signers. */
  get isPlain(): boolean {
    return this.settings.certificates === 'plain';
  }

  /** Any two quorums share a correct member. `members` holds no member twice. */
  isQuorum(members: Iterable<number>): boolean {
    if (this.gate) return isSatisfied(this.gate, this.flags(members, 1));
    return this.weightOf(members) >= this.quorumWeight;
  }

  /** Whether the others are no quorum, so that one of `members` is correct. It holds no member twice. */
  isBlocking(members: Iterable<number>): boolean {
    if (this.gate) return !isSatisfied(this.gate, this.flags(members, 0));
    return this.totalWeight - this.weightOf(members) < this.quorumWeight;
  }

  weightOf(members: Iterable<number>): bigint {
    if (this.smallWeights) {
      let weight = 0;
      for (const member of members) weight += present(this.smallWeights[member], 'a member');
      return BigInt(weight);
    }
    let weight = 0n;
    for (const member of members) weight += this.member(member).weight;
    return weight;
  }

  /** When those who have arrived are first a quorum, given each member's time. Infinity stands for never. */
  timeToQuorum(arrivals: ArrayLike<number>): number {
    this.quorumGate ??= this.gate ?? {
      threshold: this.quorumWeight,
      inputs: this.members.map(({ weight }, member) => ({ from: member, weight })),
    };
    return timeToSatisfy(this.quorumGate, arrivals);
  }

  /** One flag for each member: `value` for these, and its opposite for the others. */
  private flags(members: Iterable<number>, value: 0 | 1): Uint8Array {
    const flags = new Uint8Array(this.size).fill(1 - value);
    for (const member of members) flags[member] = value;
    return flags;
  }
}
