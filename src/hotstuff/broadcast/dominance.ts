import { type Clock, toHex } from '../../runtime/index.js';
import type { Block } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import { copiesOf } from './capacity.js';
import { Fading } from './fading.js';

/**
 * Whether this origin has so much of the load that the leader's trees carry it faster than its own link does. By
 * broadcast it gets 1 / (n - 1) of a link. Through the leader it gets its share of what the shape carries. That share
 * is read from the chain, where nobody can fake load.
 */
export class Dominance {
  /** Recent bytes in blocks. */
  private readonly own: Fading;
  private readonly all: Fading;

  constructor(
    clock: Clock,
    private readonly peers: Peers,
    halfLifeMs: number,
  ) {
    this.own = new Fading(clock, halfLifeMs);
    this.all = new Fading(clock, halfLifeMs);
  }

  noteProposed({ body }: Block): void {
    for (const { origin, transactions } of body.batches) {
      this.all.add(transactions.length);
      if (toHex(origin) === this.peers.node) this.own.add(transactions.length);
    }
  }

  /** @param batchBytes It takes more than one batch to tell, since someone's is the first when all begin at once. */
  holds(batchBytes: number): boolean {
    const [own, all] = [this.own.value, this.all.value];
    return own > 1.25 * batchBytes && own * (this.peers.committee.size - 1) > all * copiesOf(this.peers);
  }
}
