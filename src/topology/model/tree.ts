import { present } from '../../runtime/index.js';

const NO_MEMBERS: readonly number[] = [];

/** A tree over all members. A star is a tree of depth one. Immutable. */
export class Tree {
  readonly root: number;
  /** The members at each depth, from the root down. */
  readonly levels: readonly (readonly number[])[];
  private readonly children = new Map<number, number[]>();
  private readonly depths: Int32Array;
  private readonly heights: Int32Array;

  /** @param parents One for each member; null at the root. */
  constructor(readonly parents: readonly (number | null)[]) {
    this.root = parents.indexOf(null);
    parents.forEach((parent, member) => {
      if (parent === null) return;
      if (!this.children.get(parent)?.push(member)) this.children.set(parent, [member]);
    });
    const levels: number[][] = [];
    for (let level = [this.root]; level.length > 0;) {
      levels.push(level);
      level = level.flatMap((member) => this.childrenOf(member));
    }
    if (this.root < 0 || levels.flat().length !== parents.length) throw new Error('The parents form no tree');
    this.levels = levels;
    this.depths = new Int32Array(parents.length);
    this.heights = new Int32Array(parents.length);
    for (let depth = levels.length - 1; depth > 0; depth--) {
      for (const member of present(levels[depth])) {
        const parent = present(this.parentOf(member));
        this.depths[member] = depth;
        this.heights[parent] = Math.max(this.heightOf(parent), this.heightOf(member) + 1);
      }
    }
  }

  get size(): number {
    return this.parents.length;
  }

  parentOf(member: number): number | undefined {
    return this.parents[member] ?? undefined;
  }

  /** Whether `member` is `top` or stands below it. */
  isWithin(member: number, top: number): boolean {
    for (let at: number | undefined = member; at !== undefined; at = this.parentOf(at))
      if (at === top) return true;
    return false;
  }

  childrenOf(member: number): readonly number[] {
    return this.children.get(member) ?? NO_MEMBERS;
  }

  /** Hops from the root. */
  depthOf(member: number): number {
    return present(this.depths[member]);
  }

  /** Hops to the farthest leaf below; zero at a leaf. */
  heightOf(member: number): number {
    return present(this.heights[member]);
  }
}
