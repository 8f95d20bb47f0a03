import type { Cryptography } from '../../crypto/index.js';
import {
  type Change,
  equalBytes,
  Listeners,
  type Peer,
  present,
  type Runtime,
  TawaError,
  toHex,
} from '../../runtime/index.js';
import {
  batchCodec,
  type BatchSize,
  type Block,
  intact,
  keyOf,
  type Ledger,
  LOG_LIMITS,
  LOST_KEY,
  measure,
  pack,
  rangeOf,
  Sequences,
  signBatch,
  type Slice,
} from '../chain/index.js';
import type { Submission } from '../types.js';
import { BATCH_WINDOW, BatchWindow } from './batch-window.js';
import { type Call, type Draft, Drafts, type Part } from './drafts.js';
import type { Pooled } from './mempool.js';
import { type Pace, unpaced } from './pace.js';
import { KeyedSubmissions, Tracked } from './submissions.js';

interface OutboxInit {
  readonly cryptography: Cryptography;
  readonly runtime: Pick<Runtime, 'fail'>;
}

interface Outgoing extends Pooled, Draft {
  /** A batch leaves this member only once it is on disk, so a restart never reuses its sequence. */
  durable: boolean;
}

const SKIPPED =
  'The transactions were committed in blocks that this member has skipped, so it has no receipts.';
const IN_DOUBT =
  'Since it lost its store, this member cannot tell whether all of the transactions were committed. Look for them in the log.';

function weigh({ count, bytes }: Pick<BatchSize, 'count' | 'bytes'>): number {
  return bytes + count * LOG_LIMITS.transactionOverheadBytes;
}

function callsIn(batches: readonly Outgoing[]): Tracked[] {
  return batches.flatMap(({ parts }) => parts.map(({ tracked }) => tracked));
}

/** What to write for calls whose slices have changed, once for each. */
function recordsOf(calls: readonly Tracked[]): Change[] {
  return [...new Set(calls)].flatMap((tracked) => tracked.changes());
}

/**
 * The transactions submitted at this member, kept until the log holds them: as signed, numbered batches as far as
 * the window reaches, and as drafts beyond it. A transaction is signed again only once the log has given its
 * sequence to another batch, so at most one of its signatures can ever commit.
 */
export class Outbox {
  readonly events = new Listeners<{ batches: undefined }>();
  weightBytes = 0;
  private readonly self: Peer;
  private readonly batches = new Map<number, Outgoing>();
  private readonly pending = new Set<Tracked>();
  private unsealed: Call[] = [];
  /** The sequence that the log takes next, and the one that this member signs next. */
  private nextInLog: number;
  private nextSequence: number;
  private sealing = false;
  private isPoked = false;
  private pace: Pace;

  private constructor(
    private readonly init: OutboxInit,
    private readonly ledger: Ledger,
    private readonly keyed: KeyedSubmissions,
    private readonly drafts: Drafts,
    private readonly window: BatchWindow,
  ) {
    this.self = toHex(init.cryptography.nodeKey);
    this.nextInLog = this.nextSequence = Sequences.of(ledger.state.sequences).next(this.self);
    const { blockBytes, batches } = ledger.era.epoch.committee.settings;
    this.pace = unpaced(blockBytes);
    // Only a running replica knows what size the link can broadcast.
    if (batches === 'broadcast') this.pace = { ...this.pace, roomFor: () => 0 };
  }

  static async open(init: OutboxInit, ledger: Ledger): Promise<Outbox> {
    const { storage } = ledger;
    const keyed = await KeyedSubmissions.load(storage);
    const drafts = await Drafts.load(
      storage,
      [...keyed.all()].flatMap(({ slices }) => slices),
    );
    const outbox = new Outbox(init, ledger, keyed, drafts, await BatchWindow.load(storage));
    for (const { value } of await storage.scan(rangeOf('outbox', LOG_LIMITS.outboxBytes))) {
      const batch = intact(batchCodec.decode(value), 'a submitted batch');
      const size = intact(measure(batch.transactions), 'a submitted batch');
      outbox.hold(batch, size, []).durable = true;
    }
    if (await storage.get(LOST_KEY)) {
      // If the store is an old copy, its drafts may have been signed since, under sequences that it cannot know.
      const changes = outbox.window.lose(outbox.nextSequence);
      drafts.clear(changes);
      await ledger.write(changes);
    }
    for (const { size } of [...outbox.batches.values(), ...drafts.all()]) outbox.weightBytes += weigh(size);
    for (const tracked of keyed.all()) {
      if (tracked.isCommitted) continue;
      outbox.pending.add(tracked);
      for (const slice of tracked.slices)
        if (slice.height === 0) outbox.holderOf(slice)?.parts.push({ tracked, slice });
    }
    await outbox.dropSkipped();
    return outbox;
  }

  get isEmpty(): boolean {
    return this.batches.size === 0 && this.drafts.isEmpty && this.unsealed.length === 0;
  }

  /** Of the transactions that wait for a batch. */
  get waitingBytes(): number {
    return this.drafts.cost;
  }

  /** For each new epoch. */
  setPace(pace: Pace): void {
    this.pace = pace;
    this.poke();
  }

  /** The pace may allow another batch now. */
  poke(): void {
    if (this.roomBytes === 0) return;
    this.isPoked = true;
    if (!this.sealing) this.seal().catch(this.init.runtime.fail);
  }

  /** A batch that may leave this member. A store that 0.1.0 wrote can hold some beyond the window. */
  get(sequence: number): Pooled | undefined {
    const outgoing = this.batches.get(sequence);
    return outgoing?.durable && sequence < this.nextInLog + BATCH_WINDOW ? outgoing : undefined;
  }

  /** @param checkOpen Throws if this member takes no new transactions now. */
  submit(transactions: readonly Uint8Array[], key: string | undefined, checkOpen: () => void): Submission {
    const { blockBytes } = this;
    const oversized = transactions.findIndex(({ length }) => length > blockBytes);
    if (oversized >= 0) {
      throw new TawaError(
        'invalid',
        `Transaction ${oversized + 1} has ${transactions[oversized]?.length} bytes; a block holds ${blockBytes}.`,
      );
    }
    if (transactions.length === 0) return { accepted: Promise.resolve(), committed: Promise.resolve([]) };
    const digest = key === undefined ? undefined : this.init.cryptography.hash(pack(transactions));
    const earlier = digest && this.keyed.find(present(key), digest);
    if (earlier) return earlier.follow();

    checkOpen();
    const weightBytes = weigh({
      count: transactions.length,
      bytes: transactions.reduce((sum, { length }) => sum + length, 0),
    });
    if (weightBytes > LOG_LIMITS.outboxBytes)
      throw new TawaError('invalid', 'That is too much for one call; submit it in parts.');
    if (
      this.weightBytes + weightBytes > LOG_LIMITS.outboxBytes ||
      this.pending.size >= LOG_LIMITS.outboxSubmissions
    ) {
      throw new TawaError(
        'exhausted',
        'The mempool is full; try again when earlier transactions have committed.',
      );
    }
    const tracked = digest ? this.keyed.add(present(key), digest) : new Tracked(undefined);
    this.weightBytes += weightBytes;
    this.pending.add(tracked);
    this.unsealed.push({ tracked, transactions });
    if (!this.sealing) this.seal().catch(this.init.runtime.fail);
    return tracked.follow();
  }

  /**
   * Notes a block that enters the log. Returns what to write with it, and what to call once that is on disk.
   *
   * @param lockHeight The height of this member's lock, unless it is still recovering from a lost store.
   */
  commit(block: Block, lockHeight: number | undefined): { changes: Change[]; done(): void } {
    const changes: Change[] = [];
    const touched = new Set<Tracked>();
    const abandoned = new Set<Tracked>();
    const signed: Outgoing[] = [];
    block.body.batches.forEach((batch, position) => {
      if (!equalBytes(batch.origin, this.init.cryptography.nodeKey)) return;
      this.advanceTo(batch.sequence + 1);
      const outgoing = this.release(batch.sequence, changes);
      if (outgoing && equalBytes(outgoing.packed, batch.transactions)) {
        const before = block.body.batches
          .slice(0, position)
          .reduce((count, other) => count + present(measure(other.transactions)).count, 0);
        for (const { tracked, slice } of outgoing.parts) {
          Object.assign(slice, { height: block.height, index: before + slice.offset });
          touched.add(tracked);
        }
        return;
      }
      // A batch from before this member lost its store has taken the sequence, so its own never can.
      changes.push(...this.window.sawUnknown(batch.sequence));
      if (!outgoing) return;
      if (this.window.isInherited(batch.sequence)) {
        for (const { tracked } of outgoing.parts) abandoned.add(tracked);
      } else {
        this.weightBytes += weigh(outgoing.size);
        signed.push(this.sign(outgoing, changes));
      }
    });
    changes.push(...this.window.reached(block.height, this.nextInLog, lockHeight));
    signed.push(...this.signDrafts(changes));
    const finished = [...touched].filter((tracked) => tracked.isCommitted);
    return {
      changes: [...changes, ...recordsOf([...touched, ...callsIn(signed)])],
      done: () => {
        for (const tracked of finished) this.pending.delete(tracked);
        for (const tracked of finished) tracked.finish();
        for (const tracked of abandoned) this.expire(tracked, IN_DOUBT);
        this.markDurable(signed);
      },
    };
  }

  /** After a jump over pruned blocks: those took some of this member's sequences, but nobody can say where. */
  async dropSkipped(): Promise<void> {
    const changes: Change[] = [];
    this.advanceTo(Sequences.of(this.ledger.state.sequences).next(this.self));
    for (const sequence of this.batches.keys())
      if (sequence < this.nextInLog) this.release(sequence, changes);
    for (const tracked of this.pending) {
      const gone = tracked.slices.filter((slice) => slice.height === 0 && !this.holderOf(slice));
      if (gone.length === 0) continue;
      const isInDoubt = gone.some(({ draft, sequence }) => draft > 0 || this.window.isContested(sequence));
      this.expire(tracked, isInDoubt ? IN_DOUBT : SKIPPED);
    }
    const signed = this.signDrafts(changes);
    if (changes.length > 0) await this.ledger.write([...changes, ...recordsOf(callsIn(signed))]);
    this.markDurable(signed);
  }

  stop(): void {
    const error = new TawaError(
      'unavailable',
      'The member has stopped. What it had accepted commits once it runs again.',
    );
    for (const tracked of this.pending) tracked.fail(error);
  }

  /** Calls that come while the disk is busy share the next batches, and their signatures. */
  private async seal(): Promise<void> {
    this.sealing = true;
    while (this.unsealed.length > 0 || this.isPoked) {
      const calls = this.unsealed;
      const changes: Change[] = [];
      this.unsealed = [];
      this.isPoked = false;
      this.drafts.add(calls, this.pace.draftBytes);
      const signed = this.signDrafts(changes);
      await this.ledger.write([
        ...changes,
        ...this.drafts.save(),
        ...recordsOf([...calls.map(({ tracked }) => tracked), ...callsIn(signed)]),
        ...this.keyed.trim((tracked) => this.pending.has(tracked)),
      ]);
      for (const { tracked } of calls) tracked.accepted.resolve();
      this.markDurable(signed);
    }
    this.sealing = false;
  }

  private get blockBytes(): number {
    return this.ledger.era.epoch.committee.settings.blockBytes;
  }

  /** What the next batch may hold, or 0 if none is due. */
  private get roomBytes(): number {
    const mayFollow = !this.drafts.isEmpty && this.nextSequence < this.window.end(this.nextInLog);
    return mayFollow ? this.pace.roomFor(this.nextSequence) : 0;
  }

  private signDrafts(changes: Change[]): Outgoing[] {
    const signed: Outgoing[] = [];
    for (let room; (room = this.roomBytes) > 0;)
      signed.push(this.sign(this.drafts.take(room, changes), changes));
    return signed;
  }

  private sign({ packed, size, parts }: Draft, changes: Change[]): Outgoing {
    const { chainId } = this.ledger.era.epoch.committee;
    const batch = signBatch(this.init.cryptography, chainId, this.nextSequence, packed);
    for (const { slice } of parts) Object.assign(slice, { draft: 0, sequence: batch.sequence });
    changes.push({ key: keyOf('outbox', batch.sequence), value: batchCodec.encode(batch) });
    return this.hold(batch, size, parts);
  }

  private hold(batch: Pooled['batch'], size: BatchSize, parts: Part[]): Outgoing {
    const outgoing = { batch, cost: size.cost, packed: batch.transactions, size, parts, durable: false };
    this.batches.set(batch.sequence, outgoing);
    this.nextSequence = Math.max(this.nextSequence, batch.sequence + 1);
    return outgoing;
  }

  private release(sequence: number, changes: Change[]): Outgoing | undefined {
    const outgoing = this.batches.get(sequence);
    if (!outgoing) return undefined;
    this.batches.delete(sequence);
    this.weightBytes -= weigh(outgoing.size);
    changes.push({ key: keyOf('outbox', sequence) });
    return outgoing;
  }

  private holderOf({ draft, sequence }: Slice): Draft | undefined {
    return draft > 0 ? this.drafts.get(draft) : this.batches.get(sequence);
  }

  private advanceTo(nextInLog: number): void {
    this.nextInLog = Math.max(this.nextInLog, nextInLog);
    this.nextSequence = Math.max(this.nextSequence, nextInLog);
  }

  private expire(tracked: Tracked, cause: string): void {
    this.pending.delete(tracked);
    tracked.fail(new TawaError('expired', cause));
  }

  private markDurable(batches: readonly Outgoing[]): void {
    for (const outgoing of batches) outgoing.durable = true;
    if (batches.length > 0) this.events.emit('batches', undefined);
  }
}
