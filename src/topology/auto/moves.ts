import type { Random } from '../../runtime/index.js';
import { NO_PARENT, type Style } from '../building/index.js';
import type { MutableTree } from './mutable-tree.js';

/** Whether the search may place the member, which a heuristic of its zone would otherwise. */
export function isOpen(style: Style, member: number): boolean {
  return style.enclaveOf(member) === undefined && style.heuristicOf(member) !== 'random';
}

/** Random changes to a tree, each of which keeps to the limits, the roles and the zones' own heuristics. */
export class Moves {
  /** The seats whose occupants may change; those that may change their parent; those that may take children. */
  private readonly open: number[];
  private readonly mobile: number[];
  private readonly relays: number[];
  /** By member: the most children that it may have. */
  private readonly limits: Int32Array;

  constructor(
    private readonly tree: MutableTree,
    style: Style,
    mayRelay: (member: number) => boolean,
    private readonly random: Random,
  ) {
    const seats = [...tree.occupants].filter((seat) => seat !== tree.root);
    const isGateway = (seat: number): boolean => {
      const parent = tree.parents[seat] as number;
      const enclave = style.enclaveOf(seat);
      return enclave !== undefined && (parent === tree.root || style.enclaveOf(parent) !== enclave);
    };
    this.open = seats.filter((seat) => isOpen(style, seat));
    this.mobile = seats.filter((seat) => isOpen(style, seat) || isGateway(seat));
    this.relays = this.open.filter((seat) => this.childrenOf(seat).length > 0);
    this.limits = tree.occupants.map((member) => (mayRelay(member) ? style.limitOf(member) : 0));
  }

  /** Tries one change, and keeps it unless it raises the energy by more than `tolerance`. */
  attempt(tolerance: number): void {
    const { open, mobile, relays } = this;
    this.tree.work++;
    // A change at a relay costs as much as its subtree, so those are drawn about once for each subtree's worth.
    const isAtRelay = this.random.below(open.length) < 2 * relays.length && relays.length > 0;
    const kind = this.random.below(isAtRelay ? 8 : 1);
    if (kind === 7) this.exchange(this.pick(relays), this.pick(mobile), tolerance);
    else if (kind >= 5) this.adopt(this.pick(relays), this.pick(mobile), tolerance);
    else if (kind >= 1) this.swap(this.pick(relays), this.pick(open), tolerance);
    else if (open.length === mobile.length || this.random.below(2) === 0)
      this.swap(this.pick(open), this.pick(open), tolerance);
    else this.exchange(this.pick(mobile), this.pick(mobile), tolerance);
  }

  /** Two members change seats. */
  private swap(one: number, other: number, tolerance: number): void {
    const { tree } = this;
    if (one === other || !this.fits(one, other) || !this.fits(other, one)) return;
    swapAt(tree.occupants, one, other);
    if (tree.isCounted(one) !== tree.isCounted(other)) tree.cross();
    tree.refresh(one);
    tree.refresh(other);
    if (!tree.settle(tolerance)) swapAt(tree.occupants, one, other);
  }

  /** Two members change parents, and take their subtrees along. */
  private exchange(one: number, other: number, tolerance: number): void {
    const { tree } = this;
    if (tree.parents[one] === tree.parents[other] || this.isAbove(one, other) || this.isAbove(other, one))
      return;
    const [oneCounted, otherCounted] = [tree.isCounted(one), tree.isCounted(other)];
    const trade = (): void => {
      const parent = tree.parents[one] as number;
      this.reattach(one, tree.parents[other] as number);
      this.reattach(other, parent);
    };
    trade();
    if (oneCounted !== otherCounted) tree.cross();
    tree.refresh(one, otherCounted);
    tree.refresh(other, oneCounted);
    if (!tree.settle(tolerance)) trade();
  }

  /** A relay with room takes a child from another. */
  private adopt(relay: number, child: number, tolerance: number): void {
    const { tree } = this;
    const former = tree.parents[child] as number;
    const isFull = this.childrenOf(relay).length >= (this.limits[tree.occupants[relay] as number] as number);
    if (isFull || former === relay || former === tree.root || this.isAbove(child, relay)) return;
    if (tree.isCounted(relay) !== tree.isCounted(child)) tree.cross();
    this.reattach(child, relay);
    tree.refresh(former);
    tree.refresh(relay);
    if (!tree.settle(tolerance)) this.reattach(child, former);
  }

  /** Whether the occupant of `seat` could take the seat `other`. */
  private fits(seat: number, other: number): boolean {
    return this.childrenOf(other).length <= (this.limits[this.tree.occupants[seat] as number] as number);
  }

  private isAbove(top: number, seat: number): boolean {
    while (seat !== top && seat !== NO_PARENT) seat = this.tree.parents[seat] as number;
    return seat === top;
  }

  private reattach(seat: number, parent: number): void {
    const siblings = this.childrenOf(this.tree.parents[seat] as number);
    siblings[siblings.indexOf(seat)] = siblings[siblings.length - 1] as number;
    siblings.pop();
    this.childrenOf(parent).push(seat);
    this.tree.parents[seat] = parent;
  }

  private childrenOf(seat: number): number[] {
    return this.tree.children[seat] as number[];
  }

  /** The root's seat if there is no other, which makes no move. */
  private pick(seats: readonly number[]): number {
    return seats[this.random.below(seats.length)] ?? this.tree.root;
  }
}

function swapAt(values: Int32Array, one: number, other: number): void {
  const kept = values[one] as number;
  values[one] = values[other] as number;
  values[other] = kept;
}
