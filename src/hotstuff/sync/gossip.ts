import { type Peer, type Scope, shuffled, TokenBuckets } from '../../runtime/index.js';
import { certifiedBy, type Ledger, type Status } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import { compareRank } from '../safety/index.js';
import type { Views } from '../views/index.js';

/** A node outside the committee gets no blocks from the overlay, so it asks more often. */
const EVERY_MS = { member: 2000, observer: 500 };
/** A member mostly talks to its parent, to which it is connected anyway. */
const RANDOM_PEER_EVERY = 3;
const ASKED_AT_START = 3;

/** Trades statuses, so that a member that is behind finds out even when the committee is idle. */
export class Gossip {
  private readonly corrections: TokenBuckets<Peer>;
  private ticks = 0;
  /** Of the log, at the last tick. */
  private height = Infinity;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly ledger: Pick<Ledger, 'state'>,
    private readonly views: Views,
    private readonly onTick: () => void,
  ) {
    this.corrections = new TokenBuckets(scope, 4, 4);
  }

  /** Everyone hears of a new epoch, since those still in the old one have lost their quorum. */
  start(isNewEpoch: boolean): void {
    const { others } = this.peers;
    const told = isNewEpoch ? others : shuffled(others, this.scope.random).slice(0, ASKED_AT_START);
    this.peers.send(told, { status: this.views.status });
    this.onTick();
    this.schedule();
  }

  /** A peer that is ahead answers any status with its own. */
  ask(peer: Peer): void {
    if (this.corrections.take(peer)) this.peers.send(peer, { status: this.views.status });
  }

  /** Answers a peer whose status shows that it is behind. */
  correct(peer: Peer, epoch: number, theirs: Status): void {
    const ours = this.views.status;
    const hasLowerCertificate =
      ours.certified &&
      (!theirs.certified || compareRank(certifiedBy(theirs.certified), certifiedBy(ours.certified)) < 0);
    const isBehind =
      epoch < this.peers.committee.epoch ||
      theirs.height < ours.height ||
      theirs.view < ours.view ||
      hasLowerCertificate;
    // `answers` keeps two members that are each ahead in something from correcting each other for ever.
    if (isBehind && this.corrections.take(peer)) this.peers.send(peer, { status: ours, answers: 1 });
  }

  private schedule(): void {
    const { scope, peers } = this;
    scope.after(peers.self === undefined ? EVERY_MS.observer : EVERY_MS.member, () => {
      const peer = this.nextPeer();
      if (peer) this.ask(peer);
      this.onTick();
      this.schedule();
    });
  }

  /** While the log grows, the parent has no news: its next certificate would only cost a check ahead of its block. */
  private nextPeer(): Peer | undefined {
    const { self, others, committee } = this.peers;
    const { height } = this.ledger.state;
    const isGrowing = height > this.height;
    this.height = height;
    const isRandomTurn = self === undefined || ++this.ticks % RANDOM_PEER_EVERY === 0;
    if (isGrowing && !isRandomTurn) return undefined;
    const parent = isRandomTurn ? undefined : this.peers.route.tree.parentOf(self);
    return parent === undefined ? others[this.scope.random.below(others.length)] : committee.peerOf(parent);
  }
}
