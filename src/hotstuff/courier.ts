import { type Peer, type Timer, toHex } from '../runtime/index.js';
import type { BlockTree } from './block-tree.js';
import type { Context } from './context.js';
import type { Mempool, Pooled } from './mempool.js';
import type { Batch } from './messages.js';
import type { Outbox } from './outbox.js';
import type { Pacemaker } from './pacemaker.js';
import type { Views } from './views.js';

/** How much an origin sends ahead of the chain: enough to fill a pipeline alone. */
const WINDOW = { blocks: 16, bytes: 4 << 20, batches: 256 };
/** In view timeouts: when an origin turns to everyone, when it does so even under load, and when they complain. */
const PATIENCE = { origin: 2, originUnderLoad: 30, witness: 3 };

interface Since {
  readonly sequence: number;
  readonly atMs: number;
  /** The certified height then. */
  readonly height: number;
}

/**
 * Gets batches into blocks. It sends this member's own to whoever proposes next, and again if they do not appear.
 * If one is overdue it goes to all members, who pass it to the leader too, time it, and complain if it is still
 * left out: censorship is a fault like any other.
 */
export class Courier {
  private readonly self: Peer;
  private readonly watched = new Map<Peer, { readonly pooled: Pooled; since: Since }>();
  /** The first own batch that the proposer has not been sent. */
  private unsent = 0;
  /** How long the first own batch that is not in the log has been the first. */
  private oldest: Since | undefined;
  private heightAtLastChase = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly views: Views,
    private readonly pacemaker: Pacemaker,
    private readonly outbox: Outbox,
    private readonly mempool: Mempool,
    private readonly onWork: () => void,
  ) {
    this.self = context.overlay.self;
    tree.events.on('inserted', () => this.dispatch());
    tree.events.on('committed', () => this.prune());
    views.events.on('proposer', ({ handover }) => {
      if (context.self !== undefined) this.unsent = handover ? tree.tip.sequences.next(this.self) : 0;
      for (const watch of this.watched.values()) {
        watch.since = this.now(watch.since.sequence);
        this.pass(watch.pooled);
      }
      this.dispatch();
    });
  }

  /** Whether this member is owed a commit. */
  get isWaiting(): boolean {
    return this.watched.size > 0 || this.outbox.get(this.tree.root.sequences.next(this.self)) !== undefined;
  }

  get urgentOrigins(): Iterable<Peer> {
    return this.watched.keys();
  }

  /** Sends the own batches that the window allows. */
  dispatch(): void {
    const { tree, outbox, context } = this;
    if (outbox.isEmpty) return;
    const { blockBytes, termBlocks } = context.committee.settings;
    const blocks =
      termBlocks > 0 && context.self !== undefined ? Math.min(WINDOW.blocks, termBlocks) : WINDOW.blocks;
    const windowBytes = Math.min(WINDOW.bytes, blockBytes * blocks);
    const committed = tree.root.sequences.next(this.self);
    const start = Math.max(committed, tree.tip.sequences.next(this.self));
    this.unsent = Math.max(this.unsent, committed);
    for (
      let bytes = 0, sequence = Math.min(start, this.unsent);
      bytes < windowBytes && sequence < start + WINDOW.batches;
      sequence++
    ) {
      const pooled = outbox.get(sequence);
      if (!pooled || (sequence === this.unsent && !this.pass(pooled))) break;
      this.unsent = Math.max(this.unsent, sequence + 1);
      if (sequence >= start) bytes += pooled.cost;
    }
    this.watchClock();
  }

  /** A batch for this member to propose. */
  offered(from: Peer, batch: Batch, epoch: number): void {
    const pooled = this.mempool.wants(batch, this.tree.root.sequences)
      ? this.check(from, batch, epoch)
      : undefined;
    if (!pooled) return;
    this.mempool.add(pooled);
    this.onWork();
  }

  /** A batch that its origin says is overdue. Only the next of that origin can be. */
  overdue(from: Peer, batch: Batch, epoch: number): void {
    if (toHex(batch.origin) !== from || batch.sequence !== this.tree.root.sequences.next(from)) return;
    const pooled = this.watched.has(from) ? undefined : this.check(from, batch, epoch);
    if (!pooled) return;
    this.watched.set(from, { pooled, since: this.now(batch.sequence) });
    this.pass(pooled);
    this.watchClock();
    this.onWork();
  }

  private check(from: Peer, batch: Batch, epoch: number): Pooled | undefined {
    const cost = this.context.checkBatch(batch);
    if (cost !== undefined) return { batch, cost };
    // In the sender's epoch the origin may still have been allowed.
    const isStale = epoch < this.context.committee.epoch && this.context.mayCheck(from);
    return isStale ? undefined : void this.context.ban(from, 'batch');
  }

  private pass(pooled: Pooled): boolean {
    const { context, views } = this;
    if (context.self === undefined) {
      // A former member sees the chain too late to know who proposes next, and soon has nothing left to send.
      context.send(context.others, { batch: pooled.batch }, 'payload');
      return true;
    }
    if (views.proposer !== context.self)
      return context.send(context.committee.peerOf(views.proposer), { batch: pooled.batch }, 'payload');
    this.mempool.add(pooled);
    this.onWork();
    return true;
  }

  private prune(): void {
    const { sequences } = this.tree.root;
    this.mempool.prune(sequences);
    for (const [origin, { since }] of this.watched)
      if (since.sequence < sequences.next(origin)) this.watched.delete(origin);
    this.dispatch();
  }

  private now(sequence: number): Since {
    return { sequence, atMs: this.context.clock.nowMs(), height: this.tree.certified.height };
  }

  private watchClock(): void {
    const sequence = this.tree.root.sequences.next(this.self);
    if (!this.outbox.get(sequence)) this.oldest = undefined;
    else if (this.oldest?.sequence !== sequence) this.oldest = this.now(sequence);
    if (!this.isWaiting) return;
    this.timer ??= this.context.after(this.pacemaker.timer.timeoutMs, () => {
      this.timer = undefined;
      this.chaseOwn();
      this.chaseWatched();
      this.watchClock();
    });
  }

  private timeoutsSince({ atMs }: Since): number {
    return (this.context.clock.nowMs() - atMs + 1) / this.pacemaker.timer.timeoutMs;
  }

  /** A busy leader takes the origins in turn, so only more blocks than origins show that it left one out. */
  private wasPassedOver(since: Since): boolean {
    return (
      this.tree.certified.height - since.height > this.tree.root.sequences.origins + this.watched.size + 1
    );
  }

  private isCertified(origin: Peer, sequence: number): boolean {
    return (this.tree.certifiedNode?.sequences.next(origin) ?? 0) > sequence;
  }

  private chaseOwn(): void {
    const { oldest, tree, context } = this;
    const pooled = oldest && this.outbox.get(oldest.sequence);
    if (!pooled || this.timeoutsSince(oldest) < 1) return;

    const passedOver = this.wasPassedOver(oldest);
    const stalled = tree.certified.height === this.heightAtLastChase;
    this.heightAtLastChase = tree.certified.height;
    if (this.timeoutsSince(oldest) >= (passedOver || stalled ? PATIENCE.origin : PATIENCE.originUnderLoad)) {
      context.send(context.committee.peers, { overdue: pooled.batch }, 'payload');
    }
    if (this.isCertified(this.self, oldest.sequence)) return;
    this.unsent = 0;
    this.dispatch();
  }

  private chaseWatched(): void {
    for (const [origin, { pooled, since }] of this.watched) {
      if (this.isCertified(origin, since.sequence) || this.timeoutsSince(since) < 1) continue;
      if (this.wasPassedOver(since) && this.timeoutsSince(since) >= PATIENCE.witness)
        return this.pacemaker.complain();
      this.pass(pooled);
    }
  }
}
