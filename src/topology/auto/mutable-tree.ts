import { present } from '../../runtime/index.js';
import { type Layout, NO_PARENT, occupied } from '../building/index.js';
import { sortedBy } from '../collections/index.js';
import { type Placement, WHOLE_SHARE } from '../model/index.js';
import type { Hops } from './hops.js';

/** A microsecond past the deadline weighs as much as this many on any path or link. */
const LATENESS_WEIGHT = 64;
/** An average member's vote in time is worth a lateness of this part of the deadline. */
const VOTE_WORTH = 50;

/** What is kept for each seat. */
enum Field {
  Path,
  Energy,
  Share,
  Depth,
  IsCounted,
  Count,
}

/**
 * A tree under search. The root counts on some of its children's subtrees, which make a quorum between them. The
 * tree's energy is mostly how late their members answer, and a little the length of all paths and links.
 */
export class MutableTree {
  readonly root: number;
  /** By seat. A seat is named after the member that first held it. */
  readonly occupants: Int32Array;
  readonly parents: Int32Array;
  readonly children: number[][];
  /** Seats visited so far: the search's clock. */
  work = 0;
  private readonly fields: Float64Array;
  private journal = new Float64Array(1024);
  private journalLength = 0;
  private deadline = 0;
  private worthOfWhole = 0;
  private spareShare = 0;
  private energyChange = 0;
  private shareChange = 0;
  private hasCrossed = false;

  constructor(
    private readonly placement: Placement,
    private readonly hops: Hops,
    layout: Layout,
    private readonly maxDepth: number,
  ) {
    this.root = layout.indexOf(NO_PARENT);
    this.occupants = Int32Array.from(placement.members);
    this.parents = layout.slice();
    this.children = placement.members.map(() => []);
    layout.forEach((parent, seat) => this.children[parent]?.push(seat));
    this.fields = new Float64Array(placement.size * Field.Count);
    this.refreshAll();
  }

  toLayout(): Layout {
    return occupied(this.parents, this.occupants);
  }

  isCounted(seat: number): boolean {
    return this.fields[seat * Field.Count + Field.IsCounted] === 1;
  }

  /** The time to a quorum as the tree stands. */
  quorumTime(): number {
    const arrivals = new Float64Array(this.placement.size);
    for (const seats of this.branches()) {
      const finish = seats.reduce((latest, seat) => Math.max(latest, this.pathOf(seat)), 0);
      for (const seat of seats) arrivals[present(this.occupants[seat])] = finish;
    }
    return this.placement.committee.timeToQuorum(arrivals);
  }

  /** Sets the deadline, and counts on the branches that are least late for their weight. */
  aimAt(deadline: number): void {
    const { placement } = this;
    this.deadline = deadline;
    this.worthOfWhole = Math.floor((LATENESS_WEIGHT * deadline) / VOTE_WORTH) * placement.size;
    const branches = sortedBy(this.branches(), (seats) => {
      let [lateness, share] = [0, 1];
      for (const seat of seats) {
        lateness += Math.max(0, this.pathOf(seat) - deadline);
        share += placement.shareOf(present(this.occupants[seat]));
      }
      return Math.floor((lateness * WHOLE_SHARE) / share);
    });
    const ranks = new Float64Array(placement.size);
    branches.forEach((seats, rank) =>
      seats.forEach((seat) => (ranks[present(this.occupants[seat])] = rank + 1)),
    );
    const wanted = placement.committee.timeToQuorum(ranks);
    branches.forEach(([top], rank) => {
      this.fields[present(top) * Field.Count + Field.IsCounted] = rank < wanted ? 1 : 0;
    });
    this.refreshAll();
    let share = placement.shareOf(this.root);
    for (const seat of placement.members) share += present(this.fields[seat * Field.Count + Field.Share]);
    this.spareShare = Math.max(0, share - Math.ceil((2 * WHOLE_SHARE) / 3));
  }

  /** Works out a seat and all below it again, after a change. `isCounted` matters for a child of the root. */
  refresh(seat: number, isCounted = this.isCounted(seat)): void {
    const { fields, placement } = this;
    const at = seat * Field.Count;
    const parent = this.parents[seat] as number;
    const member = this.occupants[seat] as number;
    const above = this.occupants[parent] as number;
    const counts = parent === this.root ? isCounted : this.isCounted(parent);
    const hop = this.hops.between(above, (this.children[parent] as number[]).length, member);
    const path = this.pathOf(parent) + hop;
    const depth = (fields[parent * Field.Count + Field.Depth] as number) + 1;
    const share = counts ? placement.shareOf(member) : 0;
    let energy = path + hop;
    if (counts && path > this.deadline) energy += LATENESS_WEIGHT * (path - this.deadline);
    else energy -= Math.floor((this.worthOfWhole * share) / WHOLE_SHARE);

    this.note(at);
    this.energyChange += depth > this.maxDepth ? Infinity : energy - (fields[at + Field.Energy] as number);
    this.shareChange += share - (fields[at + Field.Share] as number);
    fields[at + Field.Path] = path;
    fields[at + Field.Energy] = energy;
    fields[at + Field.Share] = share;
    fields[at + Field.Depth] = depth;
    fields[at + Field.IsCounted] = counts ? 1 : 0;
    this.work++;
    for (const child of this.children[seat] as number[]) this.refresh(child, counts);
  }

  /** Says that members entered or left the counted branches. */
  cross(): void {
    this.hasCrossed = true;
  }

  /** Keeps what was refreshed if it costs at most `tolerance` and leaves a quorum; else the caller undoes its change. */
  settle(tolerance: number): boolean {
    const isKept = this.energyChange <= tolerance && this.holdsQuorum();
    if (isKept) this.spareShare += this.shareChange;
    for (let end = isKept ? 0 : this.journalLength; end > 0; end -= Field.Count + 1) {
      const at = this.journal[end - 1] as number;
      const saved = end - 1 - Field.Count;
      for (let field = 0; field < Field.Count; field++)
        this.fields[at + field] = this.journal[saved + field] as number;
    }
    this.forget();
    return isKept;
  }

  private holdsQuorum(): boolean {
    const { committee, members, size } = this.placement;
    if (!committee.quorum) return this.spareShare + this.shareChange >= 0;
    if (!this.hasCrossed) return true;
    this.work += size;
    const counted = members.filter((seat) => seat === this.root || this.isCounted(seat));
    return committee.isQuorum(counted.map((seat) => present(this.occupants[seat])));
  }

  private pathOf(seat: number): number {
    return this.fields[seat * Field.Count + Field.Path] as number;
  }

  /** The seats under each child of the root, that child first. */
  private branches(): number[][] {
    return present(this.children[this.root]).map((top) => {
      const seats = [top];
      for (const seat of seats) for (const child of present(this.children[seat])) seats.push(child);
      return seats;
    });
  }

  private refreshAll(): void {
    for (const top of present(this.children[this.root])) this.refresh(top);
    this.forget();
  }

  private note(at: number): void {
    if (this.journalLength + Field.Count >= this.journal.length) {
      const longer = new Float64Array(2 * this.journal.length);
      longer.set(this.journal);
      this.journal = longer;
    }
    for (let field = 0; field < Field.Count; field++)
      this.journal[this.journalLength++] = this.fields[at + field] as number;
    this.journal[this.journalLength++] = at;
  }

  private forget(): void {
    this.journalLength = this.energyChange = this.shareChange = 0;
    this.hasCrossed = false;
  }
}
