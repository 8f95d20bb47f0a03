import { type Peer, type Scope, type Timer, toHex } from '../../runtime/index.js';
import { isSameBlock } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { BlockTree } from '../safety/index.js';
import type { Views } from '../views/index.js';

/** Time for a client that is near to take its receipt and submit again. */
const PAUSE_MS = 25;

/**
 * Takes the certificate that commits the last transactions straight to their origins, whose clients wait for it. The
 * empty block that would bring it to the others pauses, since a block with new transactions can do that as well.
 */
export class Shortcut {
  /** Of the batches that the latest certificate has committed. */
  private readonly origins = new Set<Peer>();
  private pause: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly tree: BlockTree,
    private readonly views: Views,
    private readonly onResume: () => void,
  ) {
    tree.events.on('committed', ({ block }) => {
      if (views.proposer === peers.self)
        for (const { origin } of block.body.batches) this.origins.add(toHex(origin));
    });
    tree.events.on('certified', () => {
      if (this.origins.size > 0 && this.isSettled) this.take();
      this.origins.clear();
    });
    tree.events.on('inserted', () => this.endPause());
  }

  /** Whether a block that would only bring the last certificate should wait. */
  get isPausing(): boolean {
    return this.pause !== undefined;
  }

  /** All that was proposed is certified, and all that it holds is committed. An epoch that ends has no time to pause. */
  private get isSettled(): boolean {
    const { tip, root, certified } = this.tree;
    return isSameBlock(tip, certified) && tip.header.lastFilled <= root.height && !this.tree.ended;
  }

  private take(): void {
    const { scope, peers, views } = this;
    this.origins.delete(peers.node);
    // As an answer, it draws none.
    peers.send([...this.origins], { status: views.status, answers: 1 });
    this.pause ??= scope.after(PAUSE_MS, () => {
      this.endPause();
      this.onResume();
    });
  }

  private endPause(): void {
    this.pause?.cancel();
    this.pause = undefined;
  }
}
