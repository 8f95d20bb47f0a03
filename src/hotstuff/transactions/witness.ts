import type { Peer } from '../../runtime/index.js';
import type { Peers } from '../peers/index.js';
import type { Views } from '../views/index.js';
import type { Pooled } from './mempool.js';
import { Repeats } from './repeats.js';
import type { Turn } from './turn.js';

/** In view timeouts. */
const PATIENCE = 3;

/** Another origin's overdue batch. */
interface Watch {
  readonly pooled: Pooled;
  turn: Turn;
  /** Whether this member has sent it to the present proposer. */
  isPassed: boolean;
}

/** The way to the proposer, and what has come of it. */
export interface Forwarding {
  pass(pooled: Pooled): boolean;
  newTurn(sequence: number): Turn;
  timeoutsSince(turn: Turn): number;
  isProposed(origin: Peer, sequence: number): boolean;
  isCertified(origin: Peer, sequence: number): boolean;
}

/** Passes other origins' overdue batches to the proposer, and times it on them: censorship is a fault like any other. */
export class Witness {
  /** Oldest first. */
  readonly watched = new Map<Peer, Watch>();
  private readonly repeats: Repeats;

  constructor(
    private readonly peers: Peers,
    private readonly views: Pick<Views, 'proposer'>,
    private readonly forwarding: Forwarding,
    private readonly complain: () => void,
  ) {
    this.repeats = new Repeats(peers);
  }

  watch(origin: Peer, pooled: Pooled): void {
    this.watched.set(origin, {
      pooled,
      turn: this.forwarding.newTurn(pooled.batch.sequence),
      isPassed: false,
    });
    this.passOn();
  }

  /** A new proposer owes nothing for the time that the last one took. */
  restart(): void {
    this.repeats.restart();
    for (const watch of this.watched.values()) {
      watch.turn = this.forwarding.newTurn(watch.turn.sequence);
      watch.isPassed = false;
    }
    this.passOn();
  }

  /** Every witness sends the leader the same batches, so each keeps to a block's worth at a time. */
  passOn(): void {
    let room = this.peers.committee.settings.blockBytes;
    for (const [origin, watch] of this.watched) {
      if (room <= 0) return;
      if (this.forwarding.isProposed(origin, watch.turn.sequence)) continue;
      watch.isPassed ||= this.forwarding.pass(watch.pooled);
      room -= watch.pooled.cost;
    }
  }

  /** Call it at each view timeout. */
  chase(): void {
    const { peers, views, forwarding } = this;
    let isLeftOut = false;
    let oldest: { readonly origin: Peer; readonly pooled: Pooled } | undefined;
    for (const [origin, watch] of this.watched) {
      const { pooled, turn, isPassed } = watch;
      if (forwarding.isCertified(origin, turn.sequence) || forwarding.timeoutsSince(turn) < 1) continue;
      const isProposed = forwarding.isProposed(origin, turn.sequence);
      isLeftOut ||= forwarding.timeoutsSince(turn) >= PATIENCE && (isPassed || isProposed);
      if (isProposed) continue;
      if (isPassed) oldest ??= { origin, pooled };
      else {
        // It waits for room no longer, or a leader could keep it out behind its accomplices' batches.
        forwarding.pass(pooled);
        watch.isPassed = true;
      }
    }
    if (isLeftOut) this.complain();
    if (!oldest) return this.repeats.restart();
    const { origin, pooled } = oldest;
    if (views.proposer === peers.self) return void forwarding.pass(pooled);
    this.repeats.offer([peers.committee.peerOf(views.proposer)], pooled.cost, () =>
      forwarding.isProposed(origin, pooled.batch.sequence) ? undefined : { batch: pooled.batch },
    );
  }
}
