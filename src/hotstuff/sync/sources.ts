import { type Peer, type Scope, shuffled } from '../../runtime/index.js';
import type { Status } from '../chain/index.js';
import type { Peers } from '../peers/index.js';

/** A peer may have been slow only because it was busy, or this member's own link was. */
const LAG_MEMORY_MS = 60_000;

/** What peers say that their logs hold, and so whom to ask. None of it is trusted. */
export class Sources {
  private readonly logs = new Map<Peer, Pick<Status, 'firstHeight' | 'height'>>();
  /** Those whose latest answer was missing or wrong. They come last. */
  private readonly failed = new Set<Peer>();
  /** How late each peer's latest blocks were. A quick answer of another kind does not make up for it. */
  private readonly lags = new Map<Peer, { readonly steps: number; readonly atMs: number }>();

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
  ) {}

  heard(peer: Peer, { firstHeight, height }: Status): void {
    if (peer !== this.peers.node) this.logs.set(peer, { firstHeight, height });
  }

  note(peer: Peer, helped: boolean): void {
    if (helped) this.failed.delete(peer);
    else this.failed.add(peer);
  }

  noteLag(peer: Peer, steps: number): void {
    this.lags.set(peer, { steps, atMs: this.scope.nowMs() });
  }

  /** Those of them that have served best, in the same order. */
  promptest(peers: readonly Peer[]): Peer[] {
    const least = Math.min(...peers.map((peer) => this.lagOf(peer)));
    return peers.filter((peer) => this.lagOf(peer) === least);
  }

  /** Its word no longer counts, until it speaks again. */
  forget(peer: Peer): void {
    this.logs.delete(peer);
  }

  /** The highest log that anyone claims. */
  get height(): number {
    return [...this.logs.values()].reduce((highest, log) => Math.max(highest, log.height), 0);
  }

  /** Those that claim to hold a committed block, best first. */
  holding(height: number): Peer[] {
    return this.ranked(
      [...this.logs]
        .filter(([, log]) => log.firstHeight <= height && height <= log.height)
        .map(([peer]) => peer),
    );
  }

  /** Everyone who may hold a block, best first. */
  anyone(): Peer[] {
    return this.ranked([...new Set([...this.peers.others, ...this.logs.keys()])]);
  }

  /** Those that claim to have pruned it. */
  pruned(height: number): Peer[] {
    return this.ranked([...this.logs].filter(([, log]) => log.firstHeight > height).map(([peer]) => peer));
  }

  /** Unless there is nobody else. */
  withoutLeader(peers: readonly Peer[]): readonly Peer[] {
    const leader = this.peers.committee.peerOf(this.peers.route.plan.leader);
    return peers.length > 1 ? peers.filter((peer) => peer !== leader) : peers;
  }

  private lagOf(peer: Peer): number {
    if (this.failed.has(peer)) return Number.MAX_SAFE_INTEGER;
    const lag = this.lags.get(peer);
    return lag && this.scope.nowMs() - lag.atMs < LAG_MEMORY_MS ? lag.steps : 0;
  }

  /** Of equally prompt peers, leaves come before relays, since their uplinks are idle. */
  private ranked(peers: readonly Peer[]): Peer[] {
    const { tree } = this.peers.route;
    const load = (peer: Peer): number => {
      const member = this.peers.committee.indexOf(peer);
      return member === undefined ? 0 : tree.heightOf(member);
    };
    return shuffled(peers, this.scope.random).sort(
      (left, right) => this.lagOf(left) - this.lagOf(right) || load(left) - load(right),
    );
  }
}
