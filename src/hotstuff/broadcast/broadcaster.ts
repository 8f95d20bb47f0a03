import type { Cryptography } from '../../crypto/index.js';
import type { Overlay } from '../../overlay/index.js';
import type { Peer, Scope, Timer } from '../../runtime/index.js';
import { batchCodec } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree } from '../safety/index.js';
import type { Copies, Outbox, OwnBatches, Pace, Pooled } from '../transactions/index.js';
import type { Views } from '../views/index.js';
import type { Absences } from './absences.js';
import { type Capacity, namedBytesOf } from './capacity.js';
import { Dominance } from './dominance.js';
import type { Offers } from './offers.js';
import type { Pool } from './pool.js';

/** In periods. */
const PERIODS = {
  /** What may be uncertified. */
  window: 4,
  /** The backlog at which a batch counts as gone. */
  gone: 0.05,
  /** Waiting longer than this for broadcast is worse than going through the leader. */
  patience: 2,
};
/** If every uplink were always busy, so would every downlink be, and a queue there would never drain. */
const DUTY = 0.95;
/** The transport's estimate of its backlog can fall early. */
const RECHECK_MS = 100;
const DRAFTS_PER_BATCH = 8;

export interface BroadcasterParts {
  readonly peers: Peers;
  readonly uplink: Pick<Overlay, 'uplinkBusyMs'>;
  readonly cryptography: Pick<Cryptography, 'hash'>;
  readonly tree: BlockTree;
  readonly views: Views;
  readonly outbox: Outbox;
  readonly pool: Pool;
  readonly offers: Offers;
  readonly capacity: Capacity;
  readonly absences: Absences;
  /** Whether whole batches wait for the forwarder's window. */
  isForwarderFull(): boolean;
  /** There is another batch for the proposer. */
  onReady(): void;
}

/**
 * The origin's side, between the outbox and the forwarder. It has batches signed one at a time, as large as the link
 * can send to all in a period, and hands each on once it has left. One that the leader carries better goes on at once.
 */
export class Broadcaster implements Pace, OwnBatches {
  readonly copies: Copies = {
    has: (pooled) => this.spread.has(pooled),
    offer: ({ batch }) => this.offer(batch.sequence),
    forget: () => (this.spread = new WeakSet()),
  };
  private readonly receivers: readonly Peer[];
  private readonly dominance: Dominance;
  /** The batches that have gone to all. */
  private spread = new WeakSet<Pooled>();
  /** Those before it have been handed on. */
  private next = 0;
  /** The batch on the lane, and the backlog with it. */
  private leaving:
    { readonly pooled: Pooled; readonly busyMs: number; readonly hasProposer: boolean } | undefined;
  private last = { atMs: -Infinity, restedAtMs: -Infinity };
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly self: number,
    private readonly parts: BroadcasterParts,
  ) {
    const { peers, tree, capacity } = parts;
    // Each origin begins with its own successor, so that the copies do not all meet at one downlink.
    this.receivers = [...peers.others.slice(self), ...peers.others.slice(0, self)];
    this.dominance = new Dominance(scope, peers, PERIODS.window * capacity.periodMs);
    tree.events.on('inserted', ({ block }) => block && this.dominance.noteProposed(block));
  }

  get isEmpty(): boolean {
    return this.parts.outbox.isEmpty;
  }

  get draftBytes(): number {
    return Math.ceil(this.parts.capacity.batchBytes / DRAFTS_PER_BATCH);
  }

  get(sequence: number): Pooled | undefined {
    return sequence < this.next ? this.parts.outbox.get(sequence) : undefined;
  }

  roomFor(sequence: number): number {
    const { outbox, peers, capacity } = this.parts;
    const { batchBytes, spacingMs } = capacity;
    if (this.scope.stopped || sequence > Math.max(this.next, this.firstUncertified)) return 0;
    if (this.goesWhole(0)) return this.parts.isForwarderFull() ? 0 : peers.committee.settings.blockBytes;
    if (this.isWindowFull) return 0;
    const { atMs, restedAtMs } = this.last;
    const dueAtMs = outbox.waitingBytes >= batchBytes ? restedAtMs : Math.max(restedAtMs, atMs + spacingMs);
    return this.waits(dueAtMs - this.scope.nowMs()) ? 0 : batchBytes;
  }

  /** Call it when a batch has been signed, and when the chain has moved. */
  poke(): void {
    const { outbox } = this.parts;
    if (this.scope.stopped) return;
    const before = this.next;
    while (this.hasLeft()) {
      this.next = Math.max(this.next, this.firstUncertified);
      const pooled = outbox.get(this.next);
      if (!pooled || (this.isWindowFull && !this.goesWhole(pooled.cost))) break;
      this.send(pooled);
    }
    if (this.next > before) this.parts.onReady();
    outbox.poke();
  }

  private offer(sequence: number): boolean {
    const { peers, views, offers } = this.parts;
    if (views.proposer !== this.self) return peers.send(views.proposer, { offer: sequence });
    offers.heard(this.self, sequence);
    return true;
  }

  private get firstUncertified(): number {
    const { tree, peers } = this.parts;
    return (tree.certifiedNode ?? tree.root).sequences.next(peers.node);
  }

  private get isWindowFull(): boolean {
    const { capacity, peers } = this.parts;
    let bytes = 0;
    for (let sequence = this.firstUncertified, pooled; (pooled = this.get(sequence)); sequence++)
      bytes += pooled.cost;
    return bytes >= Math.min(PERIODS.window * capacity.periodBytes, namedBytesOf(peers.committee));
  }

  /** @param signedBytes Of a batch that no longer counts as waiting. */
  private goesWhole(signedBytes: number): boolean {
    const { outbox, capacity } = this.parts;
    const hasBacklog = outbox.waitingBytes + signedBytes > PERIODS.patience * capacity.periodBytes;
    return hasBacklog && this.dominance.holds(capacity.batchBytes);
  }

  private send(pooled: Pooled): void {
    const { uplink, capacity } = this.parts;
    const periods = pooled.cost / capacity.periodBytes;
    const busyMs = uplink.uplinkBusyMs('bulk');
    const isStuck = busyMs > capacity.periodMs;
    if (!isStuck && !this.goesWhole(pooled.cost) && !(capacity.isMeasured && periods > PERIODS.patience))
      return this.broadcast(pooled, busyMs);
    this.next++;
    // At any higher rate, origins that the leader's pieces keep from broadcasting would keep each other from it.
    if (isStuck) this.rest(PERIODS.patience * Math.min(1, periods) * capacity.periodMs);
  }

  private broadcast(pooled: Pooled, busyBeforeMs: number): void {
    const { peers, uplink, cryptography, pool, capacity, absences, views } = this.parts;
    const { batch, cost } = pooled;
    const bytes = batchCodec.encode(batch);
    pool.add(peers.node, { batch, bytes, hash: cryptography.hash(bytes) });
    const proposer = peers.committee.peerOf(views.proposer);
    const others = this.receivers.filter((peer) => peer !== proposer && !absences.has(peer));
    peers.send(others, { broadcast: bytes }, 'bulk');
    const hasProposer = proposer === peers.node || peers.send(proposer, { broadcast: bytes }, 'bulk');
    const busyMs = uplink.uplinkBusyMs('bulk');
    const sendingMs = Math.max(0, busyMs - busyBeforeMs);
    capacity.noteQueued(cost, sendingMs);
    this.leaving = { pooled, busyMs, hasProposer };
    this.rest(sendingMs / DUTY);
  }

  private rest(restMs: number): void {
    const atMs = this.scope.nowMs();
    this.last = { atMs, restedAtMs: atMs + restMs };
  }

  /** Whether no batch is on the lane any more, or it has been given up on. */
  private hasLeft(): boolean {
    const { leaving } = this;
    if (!leaving) return true;
    const { uplink, capacity } = this.parts;
    const busyMs = uplink.uplinkBusyMs('bulk');
    const tookMs = this.scope.nowMs() - this.last.atMs;
    const leftMs = busyMs - PERIODS.gone * capacity.periodMs;
    if (this.waits(Math.min(leftMs, RECHECK_MS, PERIODS.patience * capacity.periodMs - tookMs))) return false;
    capacity.noteDrained(leaving.busyMs - busyMs, tookMs);
    if (leftMs < 1 && leaving.hasProposer) this.spread.add(leaving.pooled);
    this.next = leaving.pooled.batch.sequence + 1;
    this.leaving = undefined;
    return true;
  }

  /** Whether there is any time to wait. It is poked again after that. */
  private waits(waitMs: number): boolean {
    if (waitMs < 1) return false;
    this.timer?.cancel();
    this.timer = this.scope.after(waitMs, () => this.poke());
    return true;
  }
}
