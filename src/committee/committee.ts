import { type Peer, present, sha256, toHex } from '../runtime/index.js';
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
}

/** The members of one epoch. Everywhere else, a member is its index here. */
export class Committee {
  readonly chain: string;
  readonly chainId: Uint8Array;
  readonly epoch: number;
  readonly members: readonly Member[];
  readonly settings: Settings;
  readonly totalWeight: bigint;
  readonly peers: readonly Peer[];
  private readonly indexByPeer: ReadonlyMap<Peer, number>;

  constructor(init: CommitteeInit) {
    this.chain = init.chain;
    this.chainId = sha256(init.chain);
    this.epoch = init.epoch;
    this.members = init.members;
    this.settings = { ...DEFAULT_SETTINGS, ...init.settings };
    this.totalWeight = init.members.reduce((sum, member) => sum + member.weight, 0n);
    this.peers = init.members.map((member) => toHex(member.nodeKey));
    this.indexByPeer = new Map(this.peers.map((peer, index) => [peer, index]));
  }

  get size(): number {
    return this.members.length;
  }

  member(index: number): Member {
    return present(this.members[index], 'a member');
  }

  peerOf(member: number): Peer {
    return present(this.peers[member], 'a member');
  }

  indexOf(peer: Peer): number | undefined {
    return this.indexByPeer.get(peer);
  }

  /** Any two quorums share a correct member. `members` holds no member twice. */
  isQuorum(members: Iterable<number>): boolean {
    return this.weightOf(members) * 3n > this.totalWeight * 2n;
  }

  /** Whether the others are no quorum, so that one of `members` is correct. It holds no member twice. */
  isBlocking(members: Iterable<number>): boolean {
    return this.weightOf(members) * 3n >= this.totalWeight;
  }

  weightOf(members: Iterable<number>): bigint {
    let weight = 0n;
    for (const member of members) weight += this.member(member).weight;
    return weight;
  }
}
