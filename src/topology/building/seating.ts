import { present, type Random, shuffled } from '../../runtime/index.js';
import { leastBy, sortedBy } from '../collections/index.js';
import type { Placement } from '../model/index.js';
import { countChildren, type Layout, NO_PARENT } from './arrange.js';
import type { Style } from './style.js';

/** The tree that results when each seat is taken by its occupant. */
export function occupied(seats: Layout, occupants: Int32Array): Layout {
  const layout = new Int32Array(seats.length);
  seats.forEach((parent, seat) => (layout[present(occupants[seat])] = occupants[parent] ?? NO_PARENT));
  return layout;
}

/** A tree of fixed form in which members change places. A seat is named after the member that first held it. */
export class Seating {
  private readonly occupants: Int32Array;
  private readonly childCounts: Int32Array;

  constructor(
    private readonly placement: Placement,
    private readonly seats: Layout,
  ) {
    this.occupants = Int32Array.from(placement.members);
    this.childCounts = countChildren(seats);
  }

  toLayout(): Layout {
    return occupied(this.seats, this.occupants);
  }

  swap(one: number, other: number): void {
    [this.occupants[one], this.occupants[other]] = [this.occupant(other), this.occupant(one)];
  }

  /** Everybody but the root takes a seat of its own zone at random. */
  shuffle(random: Random): void {
    for (const seats of this.seatsByZone()) {
      shuffled(
        seats.map((seat) => this.occupant(seat)),
        random,
      ).forEach((member, at) => (this.occupants[present(seats[at])] = member));
    }
  }

  /** Moves those members to the leaves, within their zones where it can. False if some still relay. */
  demote(demoted: ReadonlySet<number>): boolean {
    if (demoted.size === 0) return true;
    const { placement } = this;
    const isDemoted = (seat: number): boolean => demoted.has(this.occupant(seat));
    const stranded: number[] = [];
    const spare: number[][] = [];
    for (const seats of this.seatsByZone()) {
      const count = seats.filter(isDemoted).length;
      const leaves = seats.filter((seat) => this.childCounts[seat] === 0);
      const ranked = count > 0 ? this.evenlyOverParents(leaves, isDemoted) : leaves;
      const vacant = ranked.slice(0, count).filter((seat) => !isDemoted(seat));
      const relays = seats.filter((seat) => this.childCounts[seat] !== 0);
      [...relays, ...ranked.slice(count)].filter(isDemoted).forEach((seat, at) => {
        if (at < vacant.length) this.swap(seat, present(vacant[at]));
        else stranded.push(seat);
      });
      spare.push(ranked.slice(count));
    }
    return stranded.every((seat) => {
      // A member that may not relay still does it better than one that is down.
      const costOf = (leaves: readonly number[]): number => {
        const member = this.occupant(present(leaves.at(-1)));
        return placement.roundTrip(this.occupant(seat), member) + (placement.mayRelay(member) ? 0 : 2 ** 31);
      };
      const nearest = leastBy(
        spare.filter((leaves) => leaves.length > 0),
        costOf,
      );
      if (nearest) this.swap(seat, present(nearest.pop()));
      return nearest !== undefined;
    });
  }

  keepsLimits(style: Style): boolean {
    return this.childCounts.every((count, seat) => count <= style.limitOf(this.occupant(seat)));
  }

  private occupant(seat: number): number {
    return this.occupants[seat] as number;
  }

  /** By the zone of whoever holds them now, without the root's. */
  private seatsByZone(): number[][] {
    const groups = this.placement.topology.zones.map((): number[] => []);
    this.seats.forEach((parent, seat) => {
      if (parent !== NO_PARENT) groups[this.placement.zoneOf(this.occupant(seat))]?.push(seat);
    });
    return groups;
  }

  /** One leaf of each parent, then a second of each, and so on. Marked ones come first, so that few have to move. */
  private evenlyOverParents(leaves: readonly number[], isMarked: (seat: number) => boolean): number[] {
    const seen = new Map<number, number>();
    return sortedBy([...leaves.filter(isMarked), ...leaves.filter((seat) => !isMarked(seat))], (seat) => {
      const parent = present(this.seats[seat]);
      const rank = seen.get(parent) ?? 0;
      seen.set(parent, rank + 1);
      return rank;
    });
  }
}
