import { present } from '../runtime/index.js';
import type { Terrain } from './terrain.js';
import type { Tree } from './tree.js';

/** How long each member of a tree waits for its subtree, as a line in the payload's size. It errs on the long side. */
export class Waits {
  private readonly fixedMs: Float64Array;
  private readonly msPerByte: Float64Array;

  constructor(terrain: Terrain, tree: Tree) {
    this.fixedMs = new Float64Array(tree.size);
    this.msPerByte = new Float64Array(tree.size);
    for (const child of tree.levels.slice(1).reverse().flat()) {
      const parent = present(tree.parentOf(child));
      const share = terrain.uplinkOf(parent) / tree.childrenOf(parent).length;
      const extend = (waits: Float64Array, hop: number): void => {
        waits[parent] = Math.max(present(waits[parent]), present(waits[child]) + hop);
      };
      extend(this.fixedMs, terrain.roundTrip(parent, child) / 1000);
      extend(this.msPerByte, 8000 / Math.min(share, terrain.rateBetween(parent, child)));
    }
  }

  of(member: number, payloadBytes: number): number {
    return present(this.fixedMs[member]) + present(this.msPerByte[member]) * payloadBytes;
  }
}
