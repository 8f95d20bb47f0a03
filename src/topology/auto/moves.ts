import type { Random } from '../../runtime/index.js';
import { NO_PARENT } from '../arrange.js';
import type { Style } from '../crew.js';
import type { Draft } from './draft.js';

/** Whether the search may place the member, which a heuristic of its zone would otherwise. */
export function isOpen(style: Style, member: number): boolean {
  return style.enclaveOf(member) === undefined && style.heuristicOf(member) !== 'random';
}

/** Random changes to a draft, each of which keeps to the limits, the roles and the zones' own heuristics. */
export class Moves {
  /** The seats whose occupants may change; those that may change their parent; those that may take children. */
  private readonly open: number[];
  private readonly mobile: number[];
  private readonly relays: number[];
  /** By member: the most children that it may have. */
  private readonly limits: Int32Array;

  constructor(
    private readonly draft: Draft,
    style: Style,
    mayRelay: (member: number) => boolean,
    private readonly random: Random,
  ) {
    const seats = [...draft.occupants].filter((seat) => seat !== draft.root);
    const isGateway = (seat: number): boolean => {
      const parent = draft.parents[seat] as number;
      const enclave = style.enclaveOf(seat);
      return enclave !== undefined && (parent === draft.root || style.enclaveOf(parent) !== enclave);
    };
    this.open = seats.filter((seat) => isOpen(style, seat));
    this.mobile = seats.filter((seat) => isOpen(style, seat) || isGateway(seat));
    this.relays = this.open.filter((seat) => this.childrenOf(seat).length > 0);
    this.limits = draft.occupants.map((member) => (mayRelay(member) ? style.limitOf(member) : 0));
  }

  /** Tries one change, and keeps it unless it raises the energy by more than `tolerance`. */
  attempt(tolerance: number): void {
    const { open, mobile, relays } = this;
    this.draft.work++;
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
    const { draft } = this;
    if (one === other || !this.fits(one, other) || !this.fits(other, one)) return;
    swapAt(draft.occupants, one, other);
    if (draft.isCounted(one) !== draft.isCounted(other)) draft.cross();
    draft.refresh(one);
    draft.refresh(other);
    if (!draft.settle(tolerance)) swapAt(draft.occupants, one, other);
  }

  /** Two members change parents, and take their subtrees along. */
  private exchange(one: number, other: number, tolerance: number): void {
    const { draft } = this;
    if (draft.parents[one] === draft.parents[other] || this.isAbove(one, other) || this.isAbove(other, one))
      return;
    const [oneCounted, otherCounted] = [draft.isCounted(one), draft.isCounted(other)];
    const trade = (): void => {
      const parent = draft.parents[one] as number;
      this.reattach(one, draft.parents[other] as number);
      this.reattach(other, parent);
    };
    trade();
    if (oneCounted !== otherCounted) draft.cross();
    draft.refresh(one, otherCounted);
    draft.refresh(other, oneCounted);
    if (!draft.settle(tolerance)) trade();
  }

  /** A relay with room takes a child from another. */
  private adopt(relay: number, child: number, tolerance: number): void {
    const { draft } = this;
    const former = draft.parents[child] as number;
    const isFull = this.childrenOf(relay).length >= (this.limits[draft.occupants[relay] as number] as number);
    if (isFull || former === relay || former === draft.root || this.isAbove(child, relay)) return;
    if (draft.isCounted(relay) !== draft.isCounted(child)) draft.cross();
    this.reattach(child, relay);
    draft.refresh(former);
    draft.refresh(relay);
    if (!draft.settle(tolerance)) this.reattach(child, former);
  }

  /** Whether the occupant of `seat` could take the seat `other`. */
  private fits(seat: number, other: number): boolean {
    return this.childrenOf(other).length <= (this.limits[this.draft.occupants[seat] as number] as number);
  }

  private isAbove(top: number, seat: number): boolean {
    while (seat !== top && seat !== NO_PARENT) seat = this.draft.parents[seat] as number;
    return seat === top;
  }

  private reattach(seat: number, parent: number): void {
    const siblings = this.childrenOf(this.draft.parents[seat] as number);
    siblings[siblings.indexOf(seat)] = siblings[siblings.length - 1] as number;
    siblings.pop();
    this.childrenOf(parent).push(seat);
    this.draft.parents[seat] = parent;
  }

  private childrenOf(seat: number): number[] {
    return this.draft.children[seat] as number[];
  }

  /** The root's seat if there is no other, which makes no move. */
  private pick(seats: readonly number[]): number {
    return seats[this.random.below(seats.length)] ?? this.draft.root;
  }
}

function swapAt(values: Int32Array, one: number, other: number): void {
  const kept = values[one] as number;
  values[one] = values[other] as number;
  values[other] = kept;
}
