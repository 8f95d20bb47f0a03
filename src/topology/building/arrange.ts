import { present, type Random, shuffled } from '../../runtime/index.js';
import { groupedBy, interleaved, sortedBy, sum } from '../collections/index.js';
import { type Placement, Tree } from '../model/index.js';
import { type Bin, membersOfBin } from './bin.js';
import type { Style } from './style.js';

/** The parent of each member, and `NO_PARENT` at the root. */
export type Layout = Int32Array;

export const NO_PARENT = -1;

export function toTree(layout: Layout): Tree {
  return new Tree(Array.from(layout, (parent) => (parent === NO_PARENT ? null : parent)));
}

export function countChildren(layout: Layout): Int32Array {
  const counts = new Int32Array(layout.length);
  for (const parent of layout) if (parent !== NO_PARENT) counts[parent] = (counts[parent] as number) + 1;
  return counts;
}

/**
 * The thesis's tree for one bin. The top level spreads over the clusters, and below it each member takes the
 * nearest parent that has room. An enclave is built in the same way, under its gateway.
 */
export function arrange(
  placement: Placement,
  style: Style,
  bin: Bin,
  random: Random,
  members: readonly number[] = placement.members,
): Layout {
  const builder = new Builder(placement, style, random);
  const inner = new Set(membersOfBin(bin));
  const leaves = groupedBy(
    members.filter((member) => !inner.has(member)),
    (member) => {
      const enclave = style.enclaveOf(member) ?? -1;
      return bin.enclaves.has(enclave) ? enclave : -1;
    },
  );
  const gateways = [...bin.enclaves].map(([enclave, [gateway, ...relays]]) => {
    builder.grow(present(gateway), relays, leaves.get(enclave) ?? []);
    return present(gateway);
  });
  builder.grow(bin.root, bin.relays, gateways.concat(leaves.get(-1) ?? []));
  return builder.layout;
}

/** Parents of one zone and level, which take children in turn. */
interface ParentGroup {
  readonly zone: number;
  readonly open: number[];
  turn: number;
}

class Builder {
  readonly layout: Layout;
  private readonly room: Int32Array;

  constructor(
    private readonly placement: Placement,
    private readonly style: Style,
    private readonly random: Random,
  ) {
    this.layout = new Int32Array(placement.size).fill(NO_PARENT);
    this.room = new Int32Array(placement.size);
  }

  grow(top: number, relays: readonly number[], leaves: readonly number[]): void {
    const { placement, style } = this;
    for (const member of [top, ...relays])
      this.room[member] = Math.min(style.limitOf(member), placement.size);
    const clusters = [...groupedBy(relays, (relay) => style.clusterOf(relay)).values()];
    const ordered = relays.every((relay) => style.heuristicOf(relay) === 'random')
      ? relays
      : interleaved(sortedBy(clusters, ([first]) => placement.roundTrip(top, present(first))));
    let level: readonly number[] = [top];
    let above: readonly number[] = [];
    for (let placed = 0; placed < ordered.length; placed += level.length) {
      above = level;
      level = ordered.slice(placed, placed + sum(above.map((parent) => present(this.room[parent]))));
      this.match([above], level);
    }
    this.match([above, level], leaves);
  }

  /** Gives each child a parent from the levels, of which the higher wins a tie. */
  private match(levels: readonly (readonly number[])[], children: readonly number[]): void {
    const { placement, style } = this;
    const isRandom = (member: number): boolean => style.heuristicOf(member) === 'random';
    const withRoom = (level: readonly number[]): number[] =>
      level.filter((parent) => this.room[parent] !== 0);

    const anywhere: ParentGroup = { zone: 0, open: withRoom(levels.flat()), turn: 0 };
    for (const child of shuffled(children.filter(isRandom), this.random)) {
      anywhere.turn = this.random.below(anywhere.open.length);
      this.attach(anywhere, child);
    }

    const zoneOf = (member: number): number => placement.zoneOf(member);
    const groups = levels.flatMap((level) =>
      [...groupedBy(withRoom(level), zoneOf)].map(([zone, open]): ParentGroup => ({ zone, open, turn: 0 })),
    );
    const queues = [...groupedBy(children.filter((child) => !isRandom(child)).reverse(), zoneOf)].reverse();
    const pairs = groups.flatMap((group) => queues.map(([zone, waiting]) => ({ group, zone, waiting })));
    const distance = ({ group, zone }: (typeof pairs)[number]): number =>
      group.zone === zone ? -1 : placement.zoneRoundTrip(group.zone, zone);
    for (const { group, waiting } of sortedBy(pairs, distance)) {
      while (waiting.length > 0 && group.open.length > 0) this.attach(group, present(waiting.pop()));
    }
  }

  private attach(group: ParentGroup, child: number): void {
    group.turn %= group.open.length;
    const parent = present(group.open[group.turn]);
    this.layout[child] = parent;
    this.room[parent] = present(this.room[parent]) - 1;
    if (this.room[parent] > 0) {
      group.turn++;
      return;
    }
    const last = present(group.open.pop());
    if (group.turn < group.open.length) group.open[group.turn] = last;
  }
}
