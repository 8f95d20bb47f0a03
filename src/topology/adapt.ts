import { present, seededRandom, sha256 } from '../runtime/index.js';
import { arrange, countChildren, type Layout, NO_PARENT } from './arrange.js';
import { draftCrew, type Style } from './crew.js';
import { sortedBy } from './lists.js';
import { Seating } from './seating.js';
import { plainStyle } from './style.js';
import type { Terrain } from './terrain.js';

/** What a view changes in its bin's tree. */
export interface Variation {
  readonly leader: number;
  readonly seed: Uint8Array;
  readonly demoted: readonly number[];
  /** The planned leader of the view before, which has probably just failed. */
  readonly predecessor: number | undefined;
}

/** Puts the leader at the root, shuffles the zones, and moves the unreliable to the leaves. */
export function adapt(terrain: Terrain, style: Style, planned: Layout, variation: Variation): Layout {
  const { leader, seed, predecessor } = variation;
  const demoted = new Set(variation.demoted);
  const avoided = new Set(predecessor === undefined ? demoted : [...demoted, predecessor]);
  const root = planned.indexOf(NO_PARENT);
  const keepsForm = terrain.zoneOf(root) === terrain.zoneOf(leader);
  const seating = new Seating(
    terrain,
    keepsForm ? planned : rebuild(terrain, style, planned, leader, new Set()),
  );
  if (keepsForm) seating.swap(root, leader);
  if (seed.length > 0) seating.shuffle(seededRandom(sha256('shuffle/', seed)));
  if (!seating.demote(avoided)) seating.demote(demoted);
  const layout = seating.toLayout();
  // A stand-in from another zone may have a lower fanout than its seat needs.
  return seating.keepsLimits(style) ? layout : rebuild(terrain, style, layout, leader, demoted);
}

/** A new tree under `root` that keeps the relays of the old one, as far as they are fit and suffice. */
function rebuild(
  terrain: Terrain,
  style: Style,
  old: Layout,
  root: number,
  avoided: ReadonlySet<number>,
): Layout {
  const childCounts = countChildren(old);
  const standing = (member: number): number =>
    (avoided.has(member) ? 8 : 0) +
    (terrain.mayRelay(member) ? 0 : 4) +
    (childCounts[member] === 0 ? 2 : old[member] === NO_PARENT ? 1 : 0);
  const pool = sortedBy(terrain.members, standing);
  const fit = pool.filter((member) => terrain.mayRelay(member) && !avoided.has(member));
  const random = seededRandom(`rebuild/${root}`);
  const crew = draftCrew(terrain.size, style, root, fit);
  if (crew) return arrange(terrain, style, crew, random);
  const plain = plainStyle(terrain, style.limitOf);
  return arrange(terrain, plain, present(draftCrew(terrain.size, plain, root, pool)), random);
}
