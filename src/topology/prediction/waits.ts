import { present } from '../../runtime/index.js';
import type { Placement, Tree } from '../model/index.js';

/** How long each member of a tree waits for its subtree, as a line in the payload's size. It errs on the long side. */
export class Waits {
  private readonly fixedMs: Float64Array;
  private readonly msPerByte: Float64Array;
  private readonly slowestUplink: number;

  /** @param isStriped Whether payloads descend stripes instead of this tree. */
  constructor(
    placement: Placement,
    private readonly tree: Tree,
    private readonly isStriped: boolean,
  ) {
    this.fixedMs = new Float64Array(tree.size);
    this.msPerByte = new Float64Array(tree.size);
    this.slowestUplink = Math.min(
      ...placement.topology.zones.map((zone) => zone.uplinkBitsPerSecond ?? Infinity),
    );
    for (const child of tree.levels.slice(1).reverse().flat()) {
      const parent = present(tree.parentOf(child));
      const share = placement.uplinkOf(parent) / tree.childrenOf(parent).length;
      const extend = (waits: Float64Array, hop: number): void => {
        waits[parent] = Math.max(present(waits[parent]), present(waits[child]) + hop);
      };
      extend(this.fixedMs, placement.roundTrip(parent, child) / 1000);
      extend(this.msPerByte, 8000 / Math.min(share, placement.rateBetween(parent, child)));
    }
  }

  of(member: number, payloadBytes: number): number {
    const fixedMs = present(this.fixedMs[member]);
    const height = this.tree.heightOf(member);
    if (!this.isStriped || payloadBytes === 0 || height === 0)
      return fixedMs + present(this.msPerByte[member]) * payloadBytes;
    // A stripe is up to two hops longer than the tree, and a hop sends about one and a half payloads.
    const hopMsPerByte = (1.5 * 8000) / this.slowestUplink;
    return fixedMs + fixedMs / height + (height + 1) * hopMsPerByte * payloadBytes;
  }
}
