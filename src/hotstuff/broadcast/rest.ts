import type { Scope, Timer } from '../../runtime/index.js';
import type { BlockTree } from '../safety/index.js';
import type { Views } from '../views/index.js';
import type { Capacity } from './capacity.js';

/** Of the time that the largest batch of a block took to go to all, and so of a period at most. */
const REST_SHARE = 0.25;

/**
 * A proposer's pause after a block. On short round trips each batch would get a block of its own, and those cost more
 * CPU than the batches. Where batches are slow to broadcast, waiting for a few more adds little to their latency.
 */
export class Rest {
  private timer: Timer | undefined;

  constructor(
    scope: Scope,
    self: number,
    tree: BlockTree,
    views: Views,
    capacity: Capacity,
    onOver: () => void,
  ) {
    tree.events.on('inserted', ({ block, header }) => {
      this.timer?.cancel();
      this.timer = undefined;
      if (header.proposer !== self || views.proposer !== self || !capacity.isMeasured) return;
      const bytes = Math.max(
        0,
        ...(block?.body.batches ?? []).map(({ transactions }) => transactions.length),
      );
      const restMs = REST_SHARE * capacity.periodMs * Math.min(1, bytes / capacity.periodBytes);
      if (restMs < 1) return;
      this.timer = scope.after(restMs, () => {
        this.timer = undefined;
        onOver();
      });
    });
  }

  get isRunning(): boolean {
    return this.timer !== undefined;
  }
}
