import { TokenBuckets } from '../runtime/index.js';
import type { Tree } from '../topology/index.js';
import type { Assembly } from './assembly.js';
import type { Context } from './context.js';
import { DelayEstimate } from './delay-estimate.js';
import type { FetchDelays } from './fetcher.js';
import { LIMITS } from './limits.js';
import type { Position } from './messages.js';

/** An orphan is fed this many payloads for each request, and asks again halfway. */
const LEASE_PAYLOADS = 16;
const MAX_FED = 4;

/** Payloads outside the tree: answers fetches, feeds orphans, and keeps this member fed while it is one. */
export class Feeding {
  readonly delays: FetchDelays = { assembly: new DelayEstimate(), fetch: new DelayEstimate() };
  private readonly leases = new Map<number, { readonly tree: Tree; payloads: number }>();
  private readonly allowance: TokenBuckets<number>;
  /** How many payloads in a row the parent has not passed on. */
  private starved = 0;

  constructor(private readonly context: Context) {
    this.allowance = new TokenBuckets(context.clock, LIMITS.fetchBytesPerSecond, LIMITS.fetchBytesPerSecond);
  }

  serve(member: number, assembly: Assembly, indices: readonly number[]): void {
    for (const index of indices.slice(0, assembly.header.needed)) {
      const frame = assembly.frame(index);
      if (!frame) continue;
      if (!this.allowance.take(member, frame.length)) return this.context.refuse(member, 'rate');
      this.context.sendFrame([member], 'payload', frame);
    }
  }

  /** Only leaves feed orphans, as their uplinks are idle; and orphans do not, so feeding cannot circle. */
  attach(orphan: number, tree: Tree): void {
    const hasRoom = this.leases.has(orphan) || this.leases.size < MAX_FED;
    if (hasRoom && this.starved === 0 && tree.heightOf(this.context.self) === 0) {
      this.leases.set(orphan, { tree, payloads: LEASE_PAYLOADS });
    }
  }

  /** The orphans that get the next payload on this tree. */
  nextRecipients(tree: Tree): number[] {
    for (const [orphan, lease] of this.leases) {
      if (lease.tree !== tree || lease.payloads-- === 0) this.leases.delete(orphan);
    }
    return [...this.leases.keys()];
  }

  parentSupplied(): void {
    this.starved = 0;
  }

  /** A whole payload came from `supplier`, and none of it from the parent. */
  otherSupplied(supplier: number, { view, sequence }: Position, fetched: boolean): void {
    if (++this.starved % (LEASE_PAYLOADS / 2) === 0 || fetched)
      this.context.send([supplier], { attach: { view, sequence } });
  }
}
