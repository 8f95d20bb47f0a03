import { type Change, equalBytes, Listeners, type Peer, present, TawaError } from '../runtime/index.js';
import { costOf, measure, pack, Sequences, signBatch } from './batches.js';
import type { Block } from './block.js';
import type { Ledger } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { Pooled } from './mempool.js';
import { batchCodec } from './messages.js';
import { intact, keyOf, rangeOf, type Slice } from './records.js';
import { KeyedSubmissions, Tracked } from './submissions.js';
import type { HotStuffInit, Submission } from './types.js';

interface Outgoing extends Pooled {
  readonly weightBytes: number;
  readonly parts: { readonly tracked: Tracked; readonly slice: Slice }[];
  /** A batch leaves this member only once it is on disk, so a restart never reuses its sequence. */
  durable: boolean;
}

function weigh(count: number, bytes: number): number {
  return bytes + count * LOG_LIMITS.transactionOverheadBytes;
}

/** The transactions submitted at this member, kept as signed, numbered batches until the log holds them. */
export class Outbox {
  readonly events = new Listeners<{ batches: undefined }>();
  weightBytes = 0;
  private readonly self: Peer;
  private readonly batches = new Map<number, Outgoing>();
  private readonly pending = new Set<Tracked>();
  private unsealed: { readonly tracked: Tracked; readonly transactions: readonly Uint8Array[] }[] = [];
  private nextSequence: number;
  private sealing = false;

  private constructor(
    private readonly init: HotStuffInit,
    private readonly ledger: Ledger,
    private readonly keyed: KeyedSubmissions,
  ) {
    this.self = init.overlay.self;
    this.nextSequence = Sequences.of(ledger.state.sequences).next(this.self);
  }

  static async open(init: HotStuffInit, ledger: Ledger): Promise<Outbox> {
    const outbox = new Outbox(init, ledger, await KeyedSubmissions.load(init.storage));
    for (const { value } of await init.storage.scan(rangeOf('outbox', LOG_LIMITS.outboxBytes))) {
      outbox.hold(intact(batchCodec.decode(value), 'a submitted batch'), []).durable = true;
    }
    for (const tracked of outbox.keyed.all()) {
      if (tracked.isCommitted) continue;
      outbox.pending.add(tracked);
      for (const slice of tracked.slices)
        if (slice.height === 0) outbox.batches.get(slice.sequence)?.parts.push({ tracked, slice });
    }
    await outbox.dropSkipped();
    return outbox;
  }

  get isEmpty(): boolean {
    return this.batches.size === 0 && this.unsealed.length === 0;
  }

  get(sequence: number): Pooled | undefined {
    const outgoing = this.batches.get(sequence);
    return outgoing?.durable ? outgoing : undefined;
  }

  /** @param checkOpen Throws if this member takes no new transactions now. */
  submit(transactions: readonly Uint8Array[], key: string | undefined, checkOpen: () => void): Submission {
    const { blockBytes } = this.ledger.era.epoch.committee.settings;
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
    const weightBytes = weigh(
      transactions.length,
      transactions.reduce((sum, { length }) => sum + length, 0),
    );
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

  /** Notes a block that enters the log. Returns what to write with it, and what to call once that is on disk. */
  commit(block: Block): { changes: Change[]; done(): void } {
    const changes: Change[] = [];
    const touched = new Set<Tracked>();
    const moved: Outgoing[] = [];
    block.body.batches.forEach((batch, position) => {
      if (!equalBytes(batch.origin, this.init.cryptography.nodeKey)) return;
      this.nextSequence = Math.max(this.nextSequence, batch.sequence + 1);
      const outgoing = this.release(batch.sequence, changes);
      if (!outgoing) return;
      for (const { tracked } of outgoing.parts) touched.add(tracked);
      if (equalBytes(outgoing.batch.transactions, batch.transactions)) {
        const before = block.body.batches
          .slice(0, position)
          .reduce((count, other) => count + present(measure(other.transactions)).count, 0);
        for (const { slice } of outgoing.parts)
          Object.assign(slice, { height: block.height, index: before + slice.offset });
      } else {
        // A batch from before this member lost its store has taken the sequence, so this one never can.
        moved.push(this.sign(outgoing.batch.transactions, outgoing.parts, changes));
      }
    });
    const finished = [...touched].filter((tracked) => tracked.isCommitted);
    for (const tracked of touched) changes.push(...tracked.changes());
    return {
      changes,
      done: () => {
        for (const tracked of finished) this.pending.delete(tracked);
        for (const tracked of finished) tracked.finish();
        this.markDurable(moved);
      },
    };
  }

  /** After a jump over pruned blocks: those hold some of this member's batches, but nobody can say where. */
  async dropSkipped(): Promise<void> {
    const next = Sequences.of(this.ledger.state.sequences).next(this.self);
    const changes: Change[] = [];
    this.nextSequence = Math.max(this.nextSequence, next);
    for (const sequence of this.batches.keys()) if (sequence < next) this.release(sequence, changes);
    for (const tracked of this.pending) {
      if (!tracked.slices.some((slice) => slice.height === 0 && slice.sequence < next)) continue;
      this.pending.delete(tracked);
      tracked.fail(
        new TawaError(
          'expired',
          'The transactions were committed in blocks that this member has skipped, so it has no receipts.',
        ),
      );
    }
    if (changes.length > 0) await this.ledger.write(changes);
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
    while (this.unsealed.length > 0) {
      const calls = this.unsealed;
      const changes: Change[] = [];
      this.unsealed = [];
      const sealed = this.cut(calls).map(({ transactions, parts }) =>
        this.sign(pack(transactions), parts, changes),
      );
      // `hold` has counted these bytes again.
      for (const outgoing of sealed) this.weightBytes -= outgoing.weightBytes;
      changes.push(
        ...calls.flatMap(({ tracked }) => tracked.changes()),
        ...this.keyed.trim((tracked) => this.pending.has(tracked)),
      );
      await this.ledger.write(changes);
      for (const { tracked } of calls) tracked.accepted.resolve();
      this.markDurable(sealed);
    }
    this.sealing = false;
  }

  private cut(calls: typeof this.unsealed): { transactions: Uint8Array[]; parts: Outgoing['parts'] }[] {
    const { blockBytes } = this.ledger.era.epoch.committee.settings;
    const drafts: { transactions: Uint8Array[]; parts: Outgoing['parts'] }[] = [];
    let room = 0;
    for (const { tracked, transactions } of calls) {
      for (let start = 0, end = 0; start < transactions.length; start = end) {
        if (costOf(present(transactions[start]).length) > room) {
          drafts.push({ transactions: [], parts: [] });
          room = blockBytes;
        }
        const draft = present(drafts.at(-1));
        const offset = draft.transactions.length;
        for (let next = transactions[end]; next && costOf(next.length) <= room; next = transactions[++end]) {
          room -= costOf(next.length);
          draft.transactions.push(next);
        }
        const slice = { sequence: 0, offset, count: end - start, height: 0, index: 0 };
        tracked.slices.push(slice);
        draft.parts.push({ tracked, slice });
      }
    }
    return drafts;
  }

  private sign(packed: Uint8Array, parts: Outgoing['parts'], changes: Change[]): Outgoing {
    const batch = signBatch(
      this.init.cryptography,
      this.init.genesis.committee.chainId,
      this.nextSequence,
      packed,
    );
    for (const { slice } of parts) slice.sequence = batch.sequence;
    changes.push({ key: keyOf('outbox', batch.sequence), value: batchCodec.encode(batch) });
    return this.hold(batch, parts);
  }

  private hold(batch: Pooled['batch'], parts: Outgoing['parts']): Outgoing {
    const { count, bytes, cost } = intact(measure(batch.transactions), 'a submitted batch');
    const outgoing = { batch, cost, weightBytes: weigh(count, bytes), parts, durable: false };
    this.batches.set(batch.sequence, outgoing);
    this.weightBytes += outgoing.weightBytes;
    this.nextSequence = Math.max(this.nextSequence, batch.sequence + 1);
    return outgoing;
  }

  private release(sequence: number, changes: Change[]): Outgoing | undefined {
    const outgoing = this.batches.get(sequence);
    if (!outgoing) return undefined;
    this.batches.delete(sequence);
    this.weightBytes -= outgoing.weightBytes;
    changes.push({ key: keyOf('outbox', sequence) });
    return outgoing;
  }

  private markDurable(batches: readonly Outgoing[]): void {
    for (const outgoing of batches) outgoing.durable = true;
    if (batches.length > 0) this.events.emit('batches', undefined);
  }
}
