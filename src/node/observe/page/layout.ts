import { cluster, hierarchy } from 'd3-hierarchy';
import type { Tree } from '../../../topology/index.js';
import type { Zones } from './zones.js';

/** Up to this many members, each has room for its name. */
const MAX_NAMED = 40;
/** The distance between the leaves of a crowded tree, and the most rings that they fill. */
const LEAF_PITCH = 13;
const MAX_RINGS = 6;
export const OUTER_RADIUS = 270;

export interface Place {
  readonly member: number;
  /** Clockwise from the top, in radians. */
  readonly angle: number;
  readonly distance: number;
  /** The radius of its dot. */
  readonly size: number;
}

export interface Layout {
  readonly named: boolean;
  /** By member. */
  readonly places: readonly Place[];
  /** Clockwise. */
  readonly leaves: readonly Place[];
}

/** The root in the middle and the leaves around the rim, with the members of a zone side by side. */
export function layOut(tree: Tree, zones: Zones): Layout {
  const named = tree.size <= MAX_NAMED;
  const root = cluster<number>()
    .size([2 * Math.PI, 1])
    .separation((left, right) => (left.parent === right.parent ? 1 : named ? 1.4 : 4))(
    hierarchy(tree.root, (member) => tree.childrenOf(member)).sort(
      (left, right) => zones.rankOf(left.data) - zones.rankOf(right.data) || left.data - right.data,
    ),
  );

  const leaves = root.leaves();
  const room = (2 * Math.PI * OUTER_RADIUS * 0.8) / leaves.length;
  const rings = named ? 1 : Math.min(MAX_RINGS, Math.ceil(LEAF_PITCH / room));
  const leafSize = named ? Math.min(16, room * 0.42) : Math.min(7, room * rings * 0.34, rings > 1 ? 4.5 : 7);
  const innerRadius = OUTER_RADIUS - (rings - 1) * LEAF_PITCH;

  const places: Place[] = [];
  for (const { data: member, x: angle, y, depth } of root.descendants()) {
    const size = depth === 0 ? 21 : named ? 17 : Math.min(11, 380 / (tree.levels[depth]?.length ?? 1));
    places[member] = { member, angle, distance: depth === 0 ? 0 : y ** 0.8 * innerRadius, size };
  }
  const rim = (tree.size > 1 ? leaves : []).map(({ data: member, x: angle }, at) => {
    const distance = OUTER_RADIUS - (at % rings) * LEAF_PITCH;
    return (places[member] = { member, angle, distance, size: leafSize });
  });
  return { named, places, leaves: rim };
}

export function pointAt({ angle, distance }: Pick<Place, 'angle' | 'distance'>): { x: number; y: number } {
  return { x: distance * Math.sin(angle), y: -distance * Math.cos(angle) };
}
