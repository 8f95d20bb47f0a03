import type { Delivery, Overlay } from '../../overlay/index.js';
import { equalBytes, type Scope } from '../../runtime/index.js';
import {
  BATCH_OVERHEAD_BYTES,
  batchCodec,
  type EncodedBlock,
  type Gap,
  type Message,
} from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree, Verifier } from '../safety/index.js';
import type { LogSync } from '../sync/index.js';
import type { Mempool, Outbox } from '../transactions/index.js';
import type { Views } from '../views/index.js';
import { Absences } from './absences.js';
import { Broadcaster } from './broadcaster.js';
import { Capacity } from './capacity.js';
import { Distrust } from './distrust.js';
import { Offers } from './offers.js';
import { Outlines } from './outlines.js';
import { Pool } from './pool.js';
import { Fetcher, Shortages, Supply } from './repair/index.js';
import { Rest } from './rest.js';

export interface BroadcastParts {
  readonly overlay: Pick<Overlay, 'budget' | 'uplinkBusyMs'>;
  readonly peers: Peers;
  readonly verifier: Verifier;
  readonly tree: BlockTree;
  readonly views: Views;
  readonly outbox: Outbox;
  readonly mempool: Mempool;
  readonly shareBody?: (body: Uint8Array) => Uint8Array;
  logSync(): LogSync;
  isForwarderFull(): boolean;
  /** The forwarder has another batch to pass on. */
  onReady(): void;
  /** The mempool has another batch. */
  onWork(): void;
  /** A batch that many lack is on its way down the tree. */
  onRepair(): void;
  onBlock(delivery: Delivery, block: EncodedBlock): void;
}

/** Joins the parts at one member, and hands each message to the right one. */
export class Broadcast {
  readonly broadcaster: Broadcaster;
  readonly offers: Offers;
  readonly rest: Rest;
  private readonly pool: Pool;
  private readonly outlines: Outlines;
  private readonly shortages: Shortages;
  private readonly fetcher: Fetcher;
  private readonly supply: Supply;
  private readonly absences: Absences;

  constructor(
    scope: Scope,
    self: number,
    private readonly parts: BroadcastParts,
  ) {
    const { overlay, peers, verifier, tree, views, shareBody = (body) => body } = parts;
    const distrust = new Distrust(scope, peers.committee);
    const pool = (this.pool = new Pool(overlay.budget, tree));
    const { cryptography, committee } = verifier;
    const capacity = new Capacity(committee);
    const offers = (this.offers = new Offers(scope, { ...parts, pool, distrust, capacity }));
    this.outlines = new Outlines(peers.committee, tree, views, pool, offers, shareBody, parts.onBlock);
    this.rest = new Rest(scope, self, tree, views, capacity, parts.onWork);
    const absences = (this.absences = new Absences(scope, peers));
    this.supply = new Supply(scope, peers, overlay, this.outlines, capacity);
    this.shortages = new Shortages(peers, this.outlines, this.supply, distrust, parts.onRepair);
    this.fetcher = new Fetcher(scope, peers, tree, this.outlines);
    this.broadcaster = new Broadcaster(scope, self, {
      ...parts,
      uplink: overlay,
      cryptography,
      pool,
      offers,
      capacity,
      absences,
    });
  }

  /** Whether a block lacks only batches, which come sooner by name than it would come whole. */
  get isRebuilding(): boolean {
    return this.fetcher.isSeeking;
  }

  get isAway(): boolean {
    return this.absences.isAway;
  }

  deliver(delivery: Delivery): void {
    this.absences.update(this.parts.logSync());
    if (this.absences.isAway) return;
    const incomplete = this.outlines.add(delivery);
    if (incomplete) this.fetcher.seek(incomplete);
  }

  receive(member: number, { broadcast, offer, lacking, getBatches, away }: Message): void {
    const { outlines } = this;
    if (broadcast) this.receiveBatch(member, broadcast);
    else if (offer !== undefined) this.offers.heard(member, offer);
    else if (lacking) this.receiveLacking(member, lacking.gaps);
    else if (getBatches) this.supply.asked(member, outlines.placesOf(getBatches.gaps));
    else if (away !== undefined) this.absences.heard(this.parts.peers.committee.peerOf(member), away);
  }

  stop(): void {
    this.pool.clear();
  }

  private receiveLacking(member: number, gaps: readonly Gap[]): void {
    this.fetcher.suppliers.doubt(member);
    for (const place of this.outlines.placesOf(gaps)) this.shortages.heard(member, place);
  }

  private receiveBatch(member: number, bytes: Uint8Array): void {
    const { peers, verifier } = this.parts;
    const { committee } = peers;
    const batch = batchCodec.decode(bytes);
    // Only its transactions are counted against an outline, so nothing else in it may be large.
    const mostBytes =
      Math.min(batch?.transactions.length ?? 0, 2 * committee.settings.blockBytes) + BATCH_OVERHEAD_BYTES;
    if (!batch || bytes.length > mostBytes) return peers.ban(committee.peerOf(member), 'batch');
    const isOwn = equalBytes(batch.origin, committee.member(member).nodeKey);
    if (!isOwn && this.outlines.incomplete.size === 0) return;
    const copy = { batch, bytes, hash: verifier.cryptography.hash(bytes) };
    if (isOwn) {
      this.pool.add(committee.peerOf(member), copy);
      // An origin begins a batch only when the one before has left.
      this.offers.heard(member, batch.sequence - 1);
    }
    this.outlines.fill(copy, member);
  }
}
