import type { Committee } from '../../committee/index.js';
import type { Delivery } from '../../overlay/index.js';
import { Budget, type Holding, Listeners, toHex } from '../../runtime/index.js';
import { type EncodedBlock, type Gap, LOG_LIMITS } from '../chain/index.js';
import type { BlockTree } from '../safety/index.js';
import type { Views } from '../views/index.js';
import type { Offers } from './offers.js';
import { Outline } from './outline.js';
import type { Copy, Pool } from './pool.js';

/** A named batch. */
export interface Place {
  readonly outline: Outline;
  readonly at: number;
}

/** Rebuilds blocks from their outlines, and keeps those for a while, for members that lack a batch. */
export class Outlines {
  readonly events = new Listeners<{ filled: Place & { readonly from: number } }>();
  /** Those whose blocks are still wanted, oldest first. */
  readonly incomplete = new Set<Outline>();
  private readonly byBlock = new Map<string, { readonly outline: Outline; readonly holding: Holding }>();
  /** By proposer, as for blocks that wait for their parents. */
  private readonly budget = new Budget<number>({
    holderBytes: LOG_LIMITS.waitingBytes,
    totalBytes: LOG_LIMITS.waitingBytes,
  });

  constructor(
    private readonly committee: Committee,
    private readonly tree: BlockTree,
    views: Views,
    private readonly pool: Pool,
    private readonly offers: Pick<Offers, 'copyOf'>,
    private readonly share: (body: Uint8Array) => Uint8Array,
    private readonly onBlock: (delivery: Delivery, block: EncodedBlock) => void,
  ) {
    tree.events.on('inserted', ({ hash }) => {
      const outline = this.incomplete.size > 0 ? this.get(hash) : undefined;
      if (outline) this.settle(outline);
    });
    tree.events.on('committed', ({ block }) => {
      for (const outline of this.incomplete)
        if (outline.head.height <= block.height || outline.head.view < block.view) this.remove(outline);
      this.drop(({ head }) => head.height <= block.height - LOG_LIMITS.keptOutlines);
    });
    // A failed view's blocks matter only if they were certified, and then they are fetched whole.
    views.events.on('entered', ({ view, cause }) => {
      if (cause === 'timeouts') this.drop(({ delivery }) => delivery.round.view < view);
    });
  }

  get(block: Uint8Array): Outline | undefined {
    return this.byBlock.get(toHex(block))?.outline;
  }

  /** The named batches that a peer means, as far as this member knows their blocks. */
  *placesOf(gaps: readonly Gap[]): Iterable<Place> {
    for (const { block, places } of gaps.slice(0, LOG_LIMITS.gaps)) {
      const outline = this.get(block);
      for (const at of new Set(places)) if (outline?.isNamed(at)) yield { outline, at };
    }
  }

  /** Returns the outline if it names batches that the pool lacks. */
  add(delivery: Delivery): Outline | undefined {
    const { committee, pool } = this;
    const outline = Outline.decode(delivery, committee);
    if (outline?.head.view !== delivery.round.view || this.get(outline.head.hash)) return undefined;
    const bytes = Math.max(outline.bytes, LOG_LIMITS.waitingBytes / LOG_LIMITS.waitingBlocks);
    const holding = this.budget.hold(delivery.origin, bytes, () => this.remove(outline));
    this.byBlock.set(toHex(outline.head.hash), { outline, holding });
    this.incomplete.add(outline);
    const known = this.tree.get(outline.head.hash)?.block?.body.batches ?? [];
    for (const [at, { origin, hash }] of outline.names.entries()) {
      const copy = (known[at] && this.offers.copyOf(known[at])) ?? pool.get(committee.peerOf(origin), hash);
      if (copy) outline.fill(copy);
    }
    this.settle(outline);
    return this.incomplete.has(outline) ? outline : undefined;
  }

  /** From anyone: the name vouches for it. */
  fill(copy: Copy, from: number): void {
    for (const outline of this.incomplete) {
      const at = outline.fill(copy);
      if (at === undefined) continue;
      this.events.emit('filled', { outline, at, from });
      this.settle(outline);
    }
  }

  /** The block may also be this member's own, or have been fetched whole. */
  private settle(outline: Outline): void {
    const { head, delivery, missing } = outline;
    const known = this.tree.get(head.hash)?.block;
    if ((!known && missing.size > 0) || !this.incomplete.delete(outline)) return;
    this.byBlock.get(toHex(head.hash))?.holding.spare();
    this.onBlock(delivery, {
      header: head.headerBytes,
      body: known?.bodyBytes ?? this.share(outline.body()),
    });
  }

  private drop(isOver: (outline: Outline) => boolean): void {
    for (const { outline } of this.byBlock.values()) if (isOver(outline)) this.remove(outline);
  }

  private remove(outline: Outline): void {
    const key = toHex(outline.head.hash);
    this.byBlock.get(key)?.holding.release();
    this.byBlock.delete(key);
    this.incomplete.delete(outline);
  }
}
