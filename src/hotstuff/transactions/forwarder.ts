import { type Peer, present, type Scope, type Timer, toHex } from '../../runtime/index.js';
import type { Batch, Block, MessageBody, Sequences } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree, Verifier } from '../safety/index.js';
import type { Pacemaker, Views } from '../views/index.js';
import { BATCH_WINDOW } from './batch-window.js';
import type { Mempool, Pooled } from './mempool.js';
import { Repeats } from './repeats.js';
import { SendWindow } from './send-window.js';
import { Turn } from './turn.js';
import { type Forwarding, Witness } from './witness.js';

/** In view timeouts: when an origin turns to everyone. */
const PATIENCE = 2;

/** This member's batches, as far as they may go to the proposer. */
export interface OwnBatches {
  readonly isEmpty: boolean;
  get(sequence: number): Pooled | undefined;
  /** Given if the proposer may already hold some of them. */
  readonly copies?: Copies;
}

export interface Copies {
  has(pooled: Pooled): boolean;
  /** Tells the proposer to take its own. Returns false if that could not be sent. */
  offer(pooled: Pooled): boolean;
  /** The proposer seems to lack those that were sent so far. */
  forget(): void;
}

/** What the next block builds on. A failed view's blocks without a certificate are probably lost. */
export function chainOf({ tip, certifiedNode, root }: BlockTree, view: number): Sequences {
  return (tip.view >= view ? tip : (certifiedNode ?? root)).sequences;
}

/**
 * Gets batches into blocks. It sends this member's own to whoever proposes next, and again if they do not appear.
 * If one is overdue it goes to all members, who become its witnesses.
 */
export class Forwarder implements Forwarding {
  private readonly self: Peer;
  private readonly witness: Witness;
  private readonly window: SendWindow;
  private readonly repeats: Readonly<Record<'own' | 'overdue', Repeats>>;
  /** The own batches that the proposer has been sent, without the last number. */
  private sent = { from: 0, to: 0 };
  /** When each own batch that is in no block first left. */
  private readonly leftAtMs = new Map<number, number>();
  /** The own batch that was last sent again, until it is in a block. */
  private repeated: number | undefined;
  /** The own batch that everyone was last told is overdue. */
  private announced: number | undefined;
  /** How long the first own batch that is not in the log has been the first. */
  private oldest: Turn | undefined;
  /** For each origin, the last batch that this member had for the proposer when the backlog was last taken. */
  private owed = new Map<Peer, number>();
  private heightAtLastChase = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    private readonly views: Views,
    private readonly pacemaker: Pacemaker,
    private readonly own: OwnBatches,
    private readonly mempool: Mempool,
    private readonly onWork: () => void,
  ) {
    this.self = peers.node;
    const { blockBytes, termBlocks } = peers.committee.settings;
    this.window = new SendWindow(blockBytes, peers.self === undefined ? 0 : termBlocks);
    this.repeats = { own: new Repeats(peers), overdue: new Repeats(peers) };
    this.witness = new Witness(peers, views, this, () => pacemaker.complain());
    tree.events.on('inserted', () => {
      this.noteProposed();
      this.witness.passOn();
      this.dispatch();
    });
    tree.events.on('committed', ({ block }) => this.committed(block));
    views.events.on('entered', ({ cause }) => {
      if (cause === 'timeouts') this.window.collapse();
    });
    views.events.on('proposer', () => {
      // A former member sends to everyone, so a new proposer changes nothing of what it has sent.
      if (peers.self !== undefined) [this.sent, this.repeated] = [{ from: 0, to: 0 }, undefined];
      this.repeats.own.restart();
      this.witness.restart();
      this.dispatch();
    });
  }

  /** Whether a further batch would have to wait for the window. */
  get isFull(): boolean {
    return this.window.isFull;
  }

  /** Whether this member is owed a commit. */
  get isWaiting(): boolean {
    return (
      this.witness.watched.size > 0 || this.own.get(this.tree.root.sequences.next(this.self)) !== undefined
    );
  }

  /**
   * Whether a batch that this member had for the proposer at the last call is still in no block. Those that the
   * window holds back count too, or a leader could hide its backlog by being slow enough to shrink the window.
   */
  takeBacklog(): boolean {
    const hasBacklog = [...this.owed].some(([origin, sequence]) => !this.isProposed(origin, sequence));
    const passed = [...this.witness.watched].filter(([, { isPassed }]) => isPassed);
    this.owed = new Map(passed.map(([origin, { turn }]) => [origin, turn.sequence]));
    this.owed.set(this.self, this.endOf(this.window.mostBytes) - 1);
    return hasBacklog;
  }

  /** Sends the own batches that the window allows. */
  dispatch(): void {
    const { own, window, leftAtMs, peers, scope } = this;
    if (own.isEmpty) return;
    const start = this.chain.next(this.self);
    if (start < this.sent.from || start > this.sent.to) this.sent = { from: start, to: start };
    const { sent } = this;
    // Its own mempool costs a proposer no link.
    const end = this.endOf(this.views.proposer === peers.self ? window.mostBytes : window.bytes);
    window.isFull = own.get(end) !== undefined;
    while (sent.to < end) {
      const sequence = sent.to++;
      const pooled = present(own.get(sequence));
      if (!(own.copies?.has(pooled) ? own.copies.offer(pooled) : this.pass(pooled))) {
        sent.to = sequence;
        break;
      }
      if (this.views.proposer !== peers.self && !leftAtMs.has(sequence))
        leftAtMs.set(sequence, scope.nowMs());
    }
    this.watchClock();
  }

  /** A batch for this member to propose. */
  offered(from: Peer, batch: Batch, epoch: number): void {
    const pooled = this.mempool.wants(batch) ? this.check(from, batch, epoch) : undefined;
    if (!pooled) return;
    this.mempool.add(pooled);
    this.onWork();
  }

  /** A batch that its origin says is overdue. Only the next of that origin can be. */
  overdue(from: Peer, batch: Batch, epoch: number): void {
    if (toHex(batch.origin) !== from || batch.sequence !== this.tree.root.sequences.next(from)) return;
    const pooled = this.witness.watched.has(from) ? undefined : this.check(from, batch, epoch);
    if (!pooled) return;
    // Should this member come to lead, the batch is ahead of all that arrive later.
    this.mempool.add(pooled);
    this.witness.watch(from, pooled);
    this.watchClock();
    this.onWork();
  }

  private get chain(): Sequences {
    return chainOf(this.tree, this.views.view);
  }

  /** The first own batch beyond a window of this size. */
  private endOf(windowBytes: number): number {
    const start = this.chain.next(this.self);
    let end = start;
    for (let bytes = 0; bytes < windowBytes && end < start + BATCH_WINDOW; end++) {
      const pooled = this.own.get(end);
      if (!pooled) break;
      bytes += pooled.cost;
    }
    return end;
  }

  private noteProposed(): void {
    const { leftAtMs, window, repeated, scope } = this;
    const next = this.chain.next(this.self);
    for (const [sequence, atMs] of leftAtMs) {
      if (sequence >= next) continue;
      leftAtMs.delete(sequence);
      const cost = this.own.get(sequence)?.cost ?? 0;
      window.noteProposed(cost, scope.nowMs() - atMs, this.pacemaker.timer.timeoutMs);
    }
    if (repeated === undefined || next <= repeated) return;
    // If the first copy was lost, those behind it probably were too.
    this.sent = { from: next, to: next };
    this.repeated = undefined;
    this.own.copies?.forget();
  }

  private check(from: Peer, batch: Batch, epoch: number): Pooled | undefined {
    const cost = this.verifier.checkBatch(batch);
    if (cost !== undefined) return { batch, cost };
    // In the sender's epoch the origin may still have been allowed.
    const isStale = epoch < this.peers.committee.epoch && this.peers.mayCheck(from);
    return isStale ? undefined : void this.peers.ban(from, 'batch');
  }

  pass(pooled: Pooled): boolean {
    const { views, peers } = this;
    if (peers.self === undefined) {
      // A former member sees the chain too late to know who proposes next, and soon has nothing left to send.
      peers.send(peers.others, { batch: pooled.batch }, 'payload');
      return true;
    }
    if (views.proposer !== peers.self) return peers.send(views.proposer, { batch: pooled.batch }, 'payload');
    this.mempool.add(pooled);
    this.onWork();
    return true;
  }

  private committed(block: Block): void {
    const { sequences } = this.tree.root;
    this.mempool.prune(block.body.batches);
    for (const [origin, { turn }] of this.witness.watched)
      if (turn.sequence < sequences.next(origin)) this.witness.watched.delete(origin);
    if (this.oldest ?? this.witness.watched.size > 0) {
      const { roundMs } = this.pacemaker.timer;
      this.oldest?.noteCommitted(block, roundMs);
      for (const { turn } of this.witness.watched.values()) turn.noteCommitted(block, roundMs);
    }
    this.dispatch();
  }

  private watchClock(): void {
    const sequence = this.tree.root.sequences.next(this.self);
    if (!this.own.get(sequence)) this.oldest = undefined;
    else if (this.oldest?.sequence !== sequence) {
      this.oldest = this.newTurn(sequence);
      this.repeats.own.restart();
      this.repeats.overdue.restart();
    }
    if (!this.isWaiting) return;
    this.timer ??= this.scope.after(this.pacemaker.timer.timeoutMs, () => {
      this.timer = undefined;
      this.chaseOwn();
      this.witness.chase();
      this.watchClock();
    });
  }

  newTurn(sequence: number): Turn {
    return new Turn(this.scope, this.peers.committee, sequence);
  }

  timeoutsSince({ waitedMs }: Turn): number {
    return (waitedMs + 1) / this.pacemaker.timer.timeoutMs;
  }

  isProposed(origin: Peer, sequence: number): boolean {
    return this.chain.next(origin) > sequence;
  }

  isCertified(origin: Peer, sequence: number): boolean {
    return (this.tree.certifiedNode?.sequences.next(origin) ?? 0) > sequence;
  }

  private chaseOwn(): void {
    const { oldest, tree } = this;
    const pooled = oldest && this.own.get(oldest.sequence);
    if (!pooled || this.timeoutsSince(oldest) < 1) return;

    const isCertified = this.isCertified(this.self, oldest.sequence);
    const stalled = tree.certified.height === this.heightAtLastChase;
    this.heightAtLastChase = tree.certified.height;
    if (this.timeoutsSince(oldest) >= PATIENCE && (stalled || !isCertified)) this.announce(pooled);
    if (!isCertified) this.repeatOwn();
  }

  private announce({ batch, cost }: Pooled): void {
    const { peers } = this;
    if (this.announced === batch.sequence) {
      const take = (): MessageBody | undefined => this.own.get(batch.sequence) && { overdue: batch };
      return this.repeats.overdue.offer(peers.others, cost, take);
    }
    this.announced = batch.sequence;
    peers.send(peers.committee.peers, { overdue: batch }, 'payload');
  }

  private repeatOwn(): void {
    const { views, scope, peers } = this;
    const sequence = this.chain.next(this.self);
    const pooled = this.own.get(sequence);
    const awayMs = scope.nowMs() - (this.leftAtMs.get(sequence) ?? -Infinity);
    if (!pooled || awayMs + 1 < this.pacemaker.timer.timeoutMs) return;
    this.window.collapse();
    if (views.proposer === peers.self) this.sent = { from: sequence, to: sequence };
    if (sequence >= this.sent.to) return this.dispatch();
    const to = peers.self === undefined ? peers.others : [peers.committee.peerOf(views.proposer)];
    this.repeats.own.offer(to, pooled.cost, () => {
      if (this.isProposed(this.self, sequence)) return undefined;
      this.repeated = sequence;
      return { batch: pooled.batch };
    });
  }
}
