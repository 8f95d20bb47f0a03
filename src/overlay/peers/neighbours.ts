import { DelayEstimate, present } from '../../runtime/index.js';
import type { Tree, ViewPlan } from '../../topology/index.js';

/** A round's tree, with the plan that made it. */
export interface Route {
  readonly plan: ViewPlan;
  readonly tree: Tree;
}

/**
 * What this member has learned of those around it: whom to wait for, and whom to report to. It steers
 * fallback paths and waits only. It is never shared, and never changes a tree.
 */
export class Neighbours {
  /** From a report to its acknowledgement: a round trip, and the parent's wait for the siblings. */
  readonly acknowledgementDelay = new DelayEstimate();
  /** Whether each one's latest answer was on time. */
  private readonly punctual = new Map<number, boolean>();
  /** Relays that did not acknowledge a report, or did not pass on a payload. */
  private readonly deaf = new Set<number>();
  private adopted = { tree: undefined as Tree | undefined, members: new Set<number>() };

  /** Who is worth waiting for in a round: children and adopted orphans that were on time, and the host. */
  expected({ plan, tree }: Route, self: number): Set<number> {
    const orphans = this.adopted.tree === tree ? this.adopted.members : [];
    const candidates = [self, ...tree.childrenOf(self), ...orphans];
    return new Set(
      candidates.filter((member) => this.punctual.get(member) ?? !plan.demoted.includes(member)),
    );
  }

  noteAnswer(member: number, onTime: boolean): void {
    this.punctual.set(member, onTime);
    if (!onTime) this.adopted.members.delete(member);
  }

  adopt(tree: Tree, orphan: number): void {
    if (this.adopted.tree !== tree) this.adopted = { tree, members: new Set() };
    this.adopted.members.add(orphan);
  }

  suspectRelay(relay: number): void {
    this.deaf.add(relay);
  }

  /** The parent works, so what was learned while looking for another relay is stale. */
  trustParent(): void {
    this.deaf.clear();
  }

  suspects(relay: number): boolean {
    return this.deaf.has(relay);
  }

  /**
   * The parent, else another relay as near to the root, else a nearer one, else the root. Votes thus never
   * circle. Siblings start their search at different relays, which spreads them out.
   */
  recipient(tree: Tree, self: number): number {
    const parent = present(tree.parentOf(self), 'a parent');
    if (!this.deaf.has(parent)) return parent;
    for (let depth = tree.depthOf(parent); depth > 0; depth--) {
      const level = present(tree.levels[depth]);
      for (let step = 0; step < level.length; step++) {
        const relay = present(level[(self + step) % level.length]);
        if (tree.heightOf(relay) > 0 && !this.deaf.has(relay)) return relay;
      }
    }
    return tree.root;
  }

  suspected(tree: Tree, self: number): number[] {
    return [
      ...new Set([
        ...tree.childrenOf(self).filter((child) => this.punctual.get(child) === false),
        ...this.deaf,
      ]),
    ];
  }
}
