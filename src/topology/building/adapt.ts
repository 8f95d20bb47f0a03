import { present, seededRandom, sha256 } from '../../runtime/index.js';
import { sortedBy } from '../collections/index.js';
import type { Placement } from '../model/index.js';
import { arrange, countChildren, type Layout, NO_PARENT } from './arrange.js';
import { drawBin } from './bin.js';
import { Seating } from './seating.js';
import { plainStyle, type Style } from './style.js';

/** What a view changes in its bin's tree. */
export interface Variation {
  readonly leader: number;
  readonly seed: Uint8Array;
  readonly demoted: readonly number[];
  /** The planned leader of the view before, which has probably just failed. */
  readonly predecessor: number | undefined;
}

/** Puts the leader at the root, shuffles the zones, and moves the unreliable to the leaves. */
export function adapt(placement: Placement, style: Style, planned: Layout, variation: Variation): Layout {
  const { leader, seed, predecessor } = variation;
  const demoted = new Set(variation.demoted);
  const avoided = new Set(predecessor === undefined ? demoted : [...demoted, predecessor]);
  const root = planned.indexOf(NO_PARENT);
  const keepsForm = placement.zoneOf(root) === placement.zoneOf(leader);
  const seating = new Seating(
    placement,
    keepsForm ? planned : rebuild(placement, style, planned, leader, new Set()),
  );
  if (keepsForm) seating.swap(root, leader);
  if (seed.length > 0) seating.shuffle(seededRandom(sha256('shuffle/', seed)));
  if (!seating.demote(avoided)) seating.demote(demoted);
  const layout = seating.toLayout();
  // A stand-in from another zone may have a lower fanout than its seat needs.
  return seating.keepsLimits(style) ? layout : rebuild(placement, style, layout, leader, demoted);
}

/** A new tree under `root` that keeps the relays of the old one, as far as they are fit and suffice. */
function rebuild(
  placement: Placement,
  style: Style,
  old: Layout,
  root: number,
  avoided: ReadonlySet<number>,
): Layout {
  const childCounts = countChildren(old);
  const standing = (member: number): number =>
    (avoided.has(member) ? 8 : 0) +
    (placement.mayRelay(member) ? 0 : 4) +
    (childCounts[member] === 0 ? 2 : old[member] === NO_PARENT ? 1 : 0);
  const ranking = sortedBy(placement.members, standing);
  const fit = ranking.filter((member) => placement.mayRelay(member) && !avoided.has(member));
  const random = seededRandom(`rebuild/${root}`);
  const bin = drawBin(placement.size, style, root, fit);
  if (bin) return arrange(placement, style, bin, random);
  const plain = plainStyle(placement, style.limitOf);
  return arrange(placement, plain, present(drawBin(placement.size, plain, root, ranking)), random);
}
