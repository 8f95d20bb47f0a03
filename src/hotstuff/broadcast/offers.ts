import { type Clock, equalBytes, NO_BYTES, toHex } from '../../runtime/index.js';
import {
  type Batch,
  type BatchName,
  type Block,
  blockBodyCodec,
  maxBodyCost,
  outlineCodec,
} from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree, Verifier } from '../safety/index.js';
import { chainOf, type Mempool, type Naming } from '../transactions/index.js';
import type { Views } from '../views/index.js';
import { type Capacity, copiesOf, namedBytesOf } from './capacity.js';
import type { Distrust } from './distrust.js';
import { Fading } from './fading.js';
import type { Copy, Pool } from './pool.js';

const WHOLE: BatchName = { origin: 0, hash: NO_BYTES };
/**
 * An origin's committed bytes fade by half in this time, which leaves it nine seconds' worth as its credit. With
 * much less, slow rounds would shrink it further each time.
 */
const CREDIT_HALF_LIFE_MS = 6000;
const LEAST_CREDIT_BYTES = 16 << 10;
/** Of a period: once a block's whole batches take this long on a hop, distrusted origins add no more. */
const WHOLE_SHARE = 0.15;

export interface OffersParts {
  readonly peers: Peers;
  readonly verifier: Verifier;
  readonly tree: BlockTree;
  readonly views: Views;
  readonly pool: Pool;
  readonly mempool: Mempool;
  readonly distrust: Distrust;
  readonly capacity: Capacity;
  /** The mempool has another batch. */
  onWork(): void;
}

/**
 * The proposer's side: moves a batch from the pool to the mempool once its origin says that all have been sent it.
 * That may be a lie, which the tree then has to make good. So beyond one batch, an origin has only as much named and
 * uncertified as it has lately had committed.
 */
export class Offers implements Naming {
  readonly mostCost: number;
  /** For each origin, the sequence up to which it has said so. */
  private readonly offered = new Map<number, number>();
  private readonly credits: readonly Fading[];
  /** The origins that have more to give once a block is certified. */
  private readonly capped = new Set<number>();
  /** They stay while their batches do, since an origin can have its own displaced from the pool. */
  private readonly copies = new WeakMap<Batch, Copy>();
  private readonly costs = new WeakMap<Batch, number>();

  constructor(
    clock: Clock,
    private readonly parts: OffersParts,
  ) {
    const { views, tree, peers } = parts;
    this.mostCost = maxBodyCost(peers.committee.settings);
    this.credits = peers.committee.members.map(() => new Fading(clock, CREDIT_HALF_LIFE_MS));
    views.events.on('proposer', () => this.admit(this.offered.keys()));
    tree.events.on('certified', () => this.admit([...this.capped]));
    tree.events.on('committed', ({ block }) => {
      for (const batch of block.body.batches)
        this.credits[this.originOf(batch)]?.add(batch.transactions.length);
    });
  }

  /** Call it too when a batch comes, since its offer may have overtaken it. */
  heard(origin: number, sequence: number): void {
    this.offered.set(origin, Math.max(sequence, this.offered.get(origin) ?? -1));
    this.admit([origin]);
  }

  readonly isNamed = (batch: Batch): boolean => this.nameOf(batch) !== WHOLE;

  /** Distrusted origins could fill every block, and names wait behind whole batches at each hop. */
  mustWait(batch: Batch, wholeCost: number): boolean {
    const { capacity, peers, distrust } = this.parts;
    if (!capacity.isMeasured || !distrust.has(this.originOf(batch))) return false;
    return wholeCost * copiesOf(peers) > WHOLE_SHARE * capacity.periodBytes * peers.others.length;
  }

  /** Of a batch that this member has named. */
  copyOf(batch: Batch): Copy | undefined {
    return this.copies.get(batch);
  }

  outline({ headerBytes, body: { batches, change } }: Block): Uint8Array {
    const names = batches.map((batch) => this.nameOf(batch));
    const whole = batches.filter((_, place) => names[place] === WHOLE);
    return outlineCodec.encode({
      header: headerBytes,
      body: blockBodyCodec.encode({ batches: whole, change }),
      names,
    });
  }

  /** Negative for a former member. */
  private originOf({ origin }: Batch): number {
    return this.parts.peers.committee.indexOf(toHex(origin)) ?? -1;
  }

  private nameOf(batch: Batch): BatchName {
    const origin = this.originOf(batch);
    const copy = this.copies.get(batch) ?? this.findCopy(origin, batch);
    return copy && !this.parts.distrust.has(origin) ? { origin, hash: copy.hash } : WHOLE;
  }

  /** While no leader takes them, origins also send their batches whole, and those reach the mempool first. */
  private findCopy(origin: number, whole: Batch): Copy | undefined {
    if (whole.sequence > (this.offered.get(origin) ?? -1)) return undefined;
    const copy = this.creditedTo(origin).find(
      ({ batch: { sequence, signature, transactions } }) =>
        sequence === whole.sequence &&
        equalBytes(signature, whole.signature) &&
        equalBytes(transactions, whole.transactions),
    );
    if (copy) this.copies.set(whole, copy);
    return copy;
  }

  /** The offered batches that are not certified, as far as the origin's credit goes. */
  private creditedTo(origin: number): Copy[] {
    const { peers, tree, pool } = this.parts;
    const peer = peers.committee.peerOf(origin);
    const first = (tree.certifiedNode ?? tree.root).sequences.next(peer);
    const last = this.offered.get(origin) ?? -1;
    const credited: Copy[] = [];
    let room = Math.min(
      namedBytesOf(peers.committee),
      Math.max(LEAST_CREDIT_BYTES, this.credits[origin]?.value ?? 0),
    );
    for (const copy of pool.of(peer)) {
      if (copy.batch.sequence < first || copy.batch.sequence > last) continue;
      if (room <= 0) {
        this.capped.add(origin);
        break;
      }
      room -= copy.bytes.length;
      credited.push(copy);
    }
    return credited;
  }

  private admit(origins: Iterable<number>): void {
    const { views, peers, onWork } = this.parts;
    if (views.proposer !== peers.self) return this.capped.clear();
    let isNews = false;
    for (const origin of origins) isNews = this.admitFrom(origin) || isNews;
    if (isNews) onWork();
  }

  /** Returns whether the mempool has gained a batch. */
  private admitFrom(origin: number): boolean {
    const { peers, verifier, tree, views, mempool } = this.parts;
    const peer = peers.committee.peerOf(origin);
    const firstUnproposed = chainOf(tree, views.view).next(peer);
    let hasGained = false;
    this.capped.delete(origin);
    for (const copy of peers.isBanned(peer) ? [] : this.creditedTo(origin)) {
      const { batch } = copy;
      if (batch.sequence < firstUnproposed || !mempool.wants(batch)) continue;
      const cost = this.costs.get(batch) ?? verifier.checkBatch(batch);
      if (cost === undefined) {
        peers.ban(peer, 'batch');
        break;
      }
      this.costs.set(batch, cost);
      this.copies.set(batch, copy);
      mempool.add({ batch, cost });
      hasGained = true;
    }
    return hasGained;
  }
}
