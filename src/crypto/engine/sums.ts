import { present } from '../../runtime/index.js';
import { type Backend, COMPRESSED, type Group, hasFlag, INFINITY, SIGN } from './backend.js';

const KEY_BYTES = 48;

/** Negating a key costs about as much as adding this many. */
const NEGATION_COST = 40;

/** Gathers `values` by how many times each is to be added. */
export function byTimes<Value>(values: readonly Value[], times: readonly number[]): Map<number, Value[]> {
  const groups = new Map<number, Value[]>();
  values.forEach((value, at) => {
    const key = present(times[at]);
    if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  });
  return groups;
}

/**
 * Adds each point as often as its group says, from 1 to 2^31 - 1 times. The libraries cannot multiply, so this
 * doubles a running sum once for each bit, and all groups share those doublings.
 */
export function weightedSum<Point>(group: Group<Point>, groups: ReadonlyMap<number, Point[]>): Point {
  const sum = (points: Point[]): Point => (points.length === 1 ? (points[0] as Point) : group.sum(points));
  const terms = [...groups].map(([times, points]) => ({ times, point: sum(points) }));
  const allBits = terms.reduce((bits, { times }) => bits | times, 0);
  let total: Point | undefined;
  for (let bit = 31 - Math.clz32(allBits); bit >= 0; bit--) {
    const addends: Point[] = total === undefined ? [] : [total, total];
    for (const { times, point } of terms) if ((times >> bit) & 1) addends.push(point);
    total = sum(addends);
  }
  return present(total, 'a point to add');
}

/** A committee's BLS keys, decoded and checked once. */
export class KeyTable<Key> {
  /** Undefined where a member's key is no point of the subgroup, or is infinity. */
  private readonly keys: readonly (Key | undefined)[];
  private total: Key | undefined;

  constructor(
    private readonly backend: Backend<Key>,
    encoded: readonly Uint8Array[],
  ) {
    this.keys = encoded.map((bytes) => decodeKey(backend, bytes));
  }

  /** The key under which the sum of these members' signatures verifies. `members` is ascending. */
  sum(members: readonly number[], multiplicities: readonly number[]): Key | undefined {
    if (members.length === 0 || members.some((member) => this.keys[member] === undefined)) return undefined;
    const groups = new Map<number, Key[]>();
    for (const [times, group] of byTimes(members, multiplicities)) groups.set(times, this.addendsFor(group));
    const sum = weightedSum(this.backend.keys, groups);
    return hasFlag(this.backend.keys.encode(sum), INFINITY) ? undefined : sum;
  }

  /** The members' keys or, where that is less to add, the sum of all keys and the negated sum of the others. */
  private addendsFor(members: readonly number[]): Key[] {
    const { keys: group } = this.backend;
    if (members.length < this.keys.length - members.length + NEGATION_COST) {
      return members.map((member) => this.keys[member] as Key);
    }
    this.total ??= group.sum(this.keys.filter((key) => key !== undefined));
    const others: Key[] = [];
    let next = 0;
    this.keys.forEach((key, member) => {
      if (members[next] === member) next++;
      else if (key !== undefined) others.push(key);
    });
    const rest = others.length > 0 ? group.encode(group.sum(others)) : undefined;
    if (!rest || hasFlag(rest, INFINITY)) return [this.total];
    rest[0] = (rest[0] as number) ^ SIGN;
    return [this.total, group.decode(rest)];
  }
}

function decodeKey<Key>(backend: Backend<Key>, bytes: Uint8Array): Key | undefined {
  const key = hasFlag(bytes, INFINITY) ? undefined : decodePoint(backend.keys, bytes, KEY_BYTES);
  return key !== undefined && backend.inSubgroup(key) ? key : undefined;
}

export function decodePoint<Point>(
  group: Group<Point>,
  bytes: Uint8Array,
  length: number,
): Point | undefined {
  if (bytes.length !== length || !hasFlag(bytes, COMPRESSED)) return undefined;
  try {
    return group.decode(bytes);
  } catch {
    return undefined;
  }
}
