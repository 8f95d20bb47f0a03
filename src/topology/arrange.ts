import { present, type Random, shuffled } from '../runtime/index.js';
import { type Crew, membersOfCrew, type Style } from './crew.js';
import { groupedBy, interleaved, sortedBy, sum } from './lists.js';
import type { Terrain } from './terrain.js';
import { Tree } from './tree.js';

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
  terrain: Terrain,
  style: Style,
  crew: Crew,
  random: Random,
  members: readonly number[] = terrain.members,
): Layout {
  const builder = new Builder(terrain, style, random);
  const inner = new Set(membersOfCrew(crew));
  const leaves = groupedBy(
    members.filter((member) => !inner.has(member)),
    (member) => {
      const enclave = style.enclaveOf(member) ?? -1;
      return crew.enclaves.has(enclave) ? enclave : -1;
    },
  );
  const gateways = [...crew.enclaves].map(([enclave, [gateway, ...relays]]) => {
    builder.grow(present(gateway), relays, leaves.get(enclave) ?? []);
    return present(gateway);
  });
  builder.grow(crew.root, crew.relays, gateways.concat(leaves.get(-1) ?? []));
  return builder.layout;
}

/** Parents of one zone and level, which take children in turn. */
interface Desk {
  readonly zone: number;
  readonly open: number[];
  turn: number;
}

class Builder {
  readonly layout: Layout;
  private readonly room: Int32Array;

  constructor(
    private readonly terrain: Terrain,
    private readonly style: Style,
    private readonly random: Random,
  ) {
    this.layout = new Int32Array(terrain.size).fill(NO_PARENT);
    this.room = new Int32Array(terrain.size);
  }

  grow(top: number, relays: readonly number[], leaves: readonly number[]): void {
    const { terrain, style } = this;
    for (const member of [top, ...relays]) this.room[member] = Math.min(style.limitOf(member), terrain.size);
    const clusters = [...groupedBy(relays, (relay) => style.clusterOf(relay)).values()];
    const ordered = relays.every((relay) => style.heuristicOf(relay) === 'random')
      ? relays
      : interleaved(sortedBy(clusters, ([first]) => terrain.roundTrip(top, present(first))));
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
    const { terrain, style } = this;
    const isRandom = (member: number): boolean => style.heuristicOf(member) === 'random';
    const withRoom = (level: readonly number[]): number[] =>
      level.filter((parent) => this.room[parent] !== 0);

    const anywhere: Desk = { zone: 0, open: withRoom(levels.flat()), turn: 0 };
    for (const child of shuffled(children.filter(isRandom), this.random)) {
      anywhere.turn = this.random.below(anywhere.open.length);
      this.seat(anywhere, child);
    }

    const zoneOf = (member: number): number => terrain.zoneOf(member);
    const desks = levels.flatMap((level) =>
      [...groupedBy(withRoom(level), zoneOf)].map(([zone, open]): Desk => ({ zone, open, turn: 0 })),
    );
    const queues = [...groupedBy(children.filter((child) => !isRandom(child)).reverse(), zoneOf)].reverse();
    const pairs = desks.flatMap((desk) => queues.map(([zone, waiting]) => ({ desk, zone, waiting })));
    const distance = ({ desk, zone }: (typeof pairs)[number]): number =>
      desk.zone === zone ? -1 : terrain.zoneRoundTrip(desk.zone, zone);
    for (const { desk, waiting } of sortedBy(pairs, distance)) {
      while (waiting.length > 0 && desk.open.length > 0) this.seat(desk, present(waiting.pop()));
    }
  }

  private seat(desk: Desk, child: number): void {
    desk.turn %= desk.open.length;
    const parent = present(desk.open[desk.turn]);
    this.layout[child] = parent;
    this.room[parent] = present(this.room[parent]) - 1;
    if (this.room[parent] > 0) {
      desk.turn++;
      return;
    }
    const last = present(desk.open.pop());
    if (desk.turn < desk.open.length) desk.open[desk.turn] = last;
  }
}
