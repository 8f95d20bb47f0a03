import type { Peer } from '../../runtime/index.js';
import type { MessageBody } from '../chain/index.js';
import type { Peers } from '../peers/index.js';

/** The gap between two copies doubles up to this many view timeouts. */
const MOST_GAP = 4;

/**
 * Further copies of a batch, in case the first was lost. It is likelier to be in a queue, so they come ever more
 * rarely and travel as replies do: behind proposals, once the lane to the peer has drained, and one at a time.
 */
export class Repeats {
  private readonly queued = new Set<Peer>();
  private gap = 1;
  private skipped = 0;

  constructor(private readonly peers: Pick<Peers, 'node' | 'reply'>) {}

  /** For another batch, or another receiver. */
  restart(): void {
    this.gap = 1;
    this.skipped = 0;
  }

  /**
   * Call it at each view timeout.
   *
   * @param take Called when a copy can leave. It returns nothing if none is needed any more.
   */
  offer(to: readonly Peer[], bytes: number, take: () => MessageBody | undefined): void {
    const { peers, queued } = this;
    if (++this.skipped < this.gap) return;
    this.skipped = 0;
    this.gap = Math.min(MOST_GAP, 2 * this.gap);
    for (const peer of to) {
      if (peer === peers.node || queued.has(peer)) continue;
      queued.add(peer);
      peers.reply(peer, bytes, take, () => queued.delete(peer));
    }
  }
}
