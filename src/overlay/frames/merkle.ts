import { equalBytes, HASH_BYTES, present, sha256 } from '../../runtime/index.js';

const PADDING = new Uint8Array(HASH_BYTES);

/** The count of leaves fixes the length of every proof, so no inner node can pass for a leaf. */
export class MerkleTree {
  readonly root: Uint8Array;
  private readonly levels: (readonly Uint8Array[])[] = [];

  constructor(leaves: readonly Uint8Array[]) {
    let level = leaves;
    while (level.length > 1) {
      const below = level;
      this.levels.push(below);
      level = Array.from({ length: Math.ceil(below.length / 2) }, (_, at) =>
        sha256(present(below[2 * at]), below[2 * at + 1] ?? PADDING),
      );
    }
    this.root = present(level[0], 'a leaf');
  }

  proof(index: number): Uint8Array {
    return Buffer.concat(this.levels.map((level, height) => level[(index >> height) ^ 1] ?? PADDING));
  }
}

export function verifyLeaf(
  root: Uint8Array,
  leaf: Uint8Array,
  index: number,
  count: number,
  proof: Uint8Array,
): boolean {
  const height = 32 - Math.clz32(count - 1);
  if (index >= count || proof.length !== height * HASH_BYTES) return false;
  let hash = leaf;
  for (let level = 0; level < height; level++) {
    const sibling = proof.subarray(level * HASH_BYTES, (level + 1) * HASH_BYTES);
    hash = (index >> level) & 1 ? sha256(sibling, hash) : sha256(hash, sibling);
  }
  return equalBytes(hash, root);
}
