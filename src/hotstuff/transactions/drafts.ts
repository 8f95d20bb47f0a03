import { type Change, present, type Storage } from '../../runtime/index.js';
import {
  type BatchSize,
  costOf,
  intact,
  keyOf,
  LOG_LIMITS,
  measure,
  numberIn,
  pack,
  rangeOf,
  type Slice,
} from '../chain/index.js';
import type { Tracked } from './submissions.js';

export interface Call {
  readonly tracked: Tracked;
  readonly transactions: readonly Uint8Array[];
}

/** What one call has in a draft or a batch. */
export interface Part {
  readonly tracked: Tracked;
  readonly slice: Slice;
}

/** Packed transactions that fit a block, and the calls that they came from. */
export interface Draft {
  readonly packed: Uint8Array;
  readonly size: BatchSize;
  readonly parts: Part[];
}

/** The transactions that wait, in order, for a sequence that this member may sign. */
export class Drafts {
  /** What they would take of blocks. */
  cost = 0;
  private readonly byNumber = new Map<number, Draft>();
  private readonly unwritten = new Set<number>();
  private lastNumber = 0;

  /** @param slices All that the store holds. A number that one of them names is never used again. */
  static async load(storage: Storage, slices: readonly Slice[]): Promise<Drafts> {
    const drafts = new Drafts();
    for (const { key, value } of await storage.scan(rangeOf('draft', LOG_LIMITS.outboxBytes))) {
      drafts.lastNumber = numberIn(key);
      drafts.set(drafts.lastNumber, { packed: value, size: intact(measure(value), 'a draft'), parts: [] });
    }
    for (const { draft } of slices) drafts.lastNumber = Math.max(drafts.lastNumber, draft);
    return drafts;
  }

  get isEmpty(): boolean {
    return this.byNumber.size === 0;
  }

  all(): Iterable<Draft> {
    return this.byNumber.values();
  }

  get(number: number): Draft | undefined {
    return this.byNumber.get(number);
  }

  /** Cuts the calls into drafts, and gives each call its slices. */
  add(calls: readonly Call[], draftBytes: number): void {
    const cuts: { number: number; transactions: Uint8Array[]; parts: Part[] }[] = [];
    let room = 0;
    for (const { tracked, transactions } of calls) {
      for (let start = 0, end = 0; start < transactions.length; start = end) {
        const firstCost = costOf(present(transactions[start]).length);
        if (firstCost > room) {
          cuts.push({ number: ++this.lastNumber, transactions: [], parts: [] });
          room = Math.max(draftBytes, firstCost);
        }
        const cut = present(cuts.at(-1));
        const offset = cut.transactions.length;
        for (let next = transactions[end]; next && costOf(next.length) <= room; next = transactions[++end]) {
          room -= costOf(next.length);
          cut.transactions.push(next);
        }
        const slice = { draft: cut.number, sequence: 0, offset, count: end - start, height: 0, index: 0 };
        tracked.slices.push(slice);
        cut.parts.push({ tracked, slice });
      }
    }
    for (const { number, transactions, parts } of cuts) {
      const packed = pack(transactions);
      this.set(number, { packed, size: present(measure(packed)), parts });
      this.unwritten.add(number);
    }
  }

  /** What to write for the new drafts that still wait. Most are signed at once, and never reach the disk as drafts. */
  save(): Change[] {
    const changes = [...this.unwritten].map((number) => ({
      key: keyOf('draft', number),
      value: present(this.byNumber.get(number)).packed,
    }));
    this.unwritten.clear();
    return changes;
  }

  /** Removes the first drafts, as many as fit, and joins them. There must be one. */
  take(roomBytes: number, changes: Change[]): Draft {
    const size = { count: 0, bytes: 0, cost: 0 };
    const taken: Draft[] = [];
    for (const [number, draft] of this.byNumber) {
      if (taken.length > 0 && size.cost + draft.size.cost > roomBytes) break;
      for (const { slice } of draft.parts) slice.offset += size.count;
      size.count += draft.size.count;
      size.bytes += draft.size.bytes;
      size.cost += draft.size.cost;
      taken.push(draft);
      this.remove(number, changes);
    }
    if (taken.length <= 1) return present(taken[0], 'a draft');
    return {
      packed: Buffer.concat(taken.map(({ packed }) => packed)),
      size,
      parts: taken.flatMap(({ parts }) => parts),
    };
  }

  clear(changes: Change[]): void {
    for (const number of this.byNumber.keys()) this.remove(number, changes);
  }

  private set(number: number, draft: Draft): void {
    this.byNumber.set(number, draft);
    this.cost += draft.size.cost;
  }

  private remove(number: number, changes: Change[]): void {
    this.cost -= present(this.byNumber.get(number)).size.cost;
    this.byNumber.delete(number);
    if (!this.unwritten.delete(number)) changes.push({ key: keyOf('draft', number) });
  }
}
