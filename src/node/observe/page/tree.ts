import { present } from '../../../runtime/index.js';
import type { Snapshot, Trouble } from '../snapshot.js';
import { shortened } from './format.js';
import { type Content, html, type Markup } from './html.js';
import { type Layout, layOut, OUTER_RADIUS, type Place, pointAt } from './layout.js';
import type { Zones } from './zones.js';

/** A dot of this radius holds its member's number. */
const NUMBERED_SIZE = 9;
/** In radians: a shorter stretch of one zone has no room for a name. */
const NAMED_ARC = 0.16;

interface Stretch {
  readonly first: Place;
  last: Place;
}

/** The view's tree, with whoever is late or missing and the fallback paths that end here. */
export function drawTree(snapshot: Snapshot, zones: Zones): Markup {
  const { tree, committee, member: self } = snapshot;
  const layout = layOut(tree, zones);
  const placeOf = (member: number): Place => present(layout.places[member]);
  const troubles = new Map(snapshot.turnout?.troubles.map(({ member, kind }) => [member, kind]));
  for (const member of snapshot.missing) troubles.set(member, 'missing');

  const edges = layout.places.map((place) => {
    const parent = tree.parentOf(place.member);
    if (parent === undefined) return undefined;
    const broken = troubles.get(parent) === 'missing' || troubles.get(place.member) === 'missing';
    const weight = layout.named || tree.heightOf(place.member) > 0 ? 'trunk' : 'twig';
    return html`<path
      class="${weight} ${broken ? 'broken' : zones.classOf(place.member)}"
      d="${branch(placeOf(parent), place, layout)}"
    />`;
  });
  const detoured = new Set(snapshot.fallbacks.flatMap(({ uses }) => [...uses.keys()]));
  const detours =
    self !== undefined && [...detoured].sort().map((member) => detour(placeOf(self), placeOf(member)));
  const dots = layout.places.map((place) => dot(place, snapshot, zones, troubles.get(place.member)));
  const labels = layout.named
    ? layout.places.map((place) => nameLabel(place, snapshot, zones))
    : zoneArcs(layout, snapshot, zones);

  return html`<svg
    class="tree ${layout.named ? 'named' : 'crowded'}"
    viewBox="-450 -325 900 650"
    role="img"
    aria-label="The tree of ${committee.size} members, led by ${committee.member(tree.root).name}"
  >
    ${edges}${detours}${dots}${labels}
  </svg>`;
}

function coordinates(place: Pick<Place, 'angle' | 'distance'>): string {
  const { x, y } = pointAt(place);
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}

function branch(parent: Place, child: Place, { named }: Layout): string {
  if (named || parent.distance === 0) return `M${coordinates(parent)}L${coordinates(child)}`;
  const distance = (parent.distance + child.distance) / 2;
  const bends = [parent, child].map(({ angle }) => coordinates({ angle, distance }));
  return `M${coordinates(parent)}C${bends.join(' ')} ${coordinates(child)}`;
}

/** Bowed, so that it does not hide behind the branch that it replaces. */
function detour(from: Place, to: Place): Markup {
  const [start, end] = [pointAt(from), pointAt(to)];
  const x = (start.x + end.x) / 2 + (end.y - start.y) / 7;
  const y = (start.y + end.y) / 2 - (end.x - start.x) / 7;
  return html`<path class="detour" d="M${coordinates(from)}Q${x},${y} ${coordinates(to)}" />`;
}

function dot(place: Place, snapshot: Snapshot, zones: Zones, trouble: Trouble['kind'] | undefined): Markup {
  const { member, size } = place;
  const { name, zone } = snapshot.committee.member(member);
  const numbered = size >= NUMBERED_SIZE;
  const arm = Math.max(4, size);
  const parts = [
    html`<title>${name} (${member}) in ${zone}${trouble && `: ${trouble}`}</title>`,
    member === snapshot.member && html`<circle class="self" r="${size + 6}" />`,
    html`<circle class="dot" r="${size}" />`,
    numbered && html`<text class="${size > 12 ? 'number' : 'number small'}">${member}</text>`,
    !numbered &&
      trouble === 'missing' &&
      html`<path class="cross" d="M-${arm},-${arm}L${arm},${arm}M-${arm},${arm}L${arm},-${arm}" />`,
  ];
  return html`<g
    class="member ${zones.classOf(member)} ${trouble} ${numbered ? 'large' : 'tiny'}"
    transform="translate(${coordinates(place)})"
    >${parts}</g
  >`;
}

/** Leaves are named outside the rim, and the others on the side of their dots that has no children. */
function nameLabel(place: Place, { committee, tree }: Snapshot, zones: Zones): Markup {
  const name = shortened(committee.member(place.member).name, 20);
  if (place.distance === OUTER_RADIUS) return rimLabel(place.angle, place.size + 10, 'name', name);
  const { x, y } = pointAt(place);
  const side = y > 1 ? -1 : 1;
  const style = place.member === tree.root ? 'name leader' : 'name';
  return html`<text
    class="${style} ${zones.classOf(place.member)}"
    x="${x}"
    y="${y + side * (place.size + 17)}"
    text-anchor="middle"
    >${name}</text
  >`;
}

function rimLabel(angle: number, gap: number, style: string, text: string): Markup {
  const { x, y } = pointAt({ angle, distance: OUTER_RADIUS + gap });
  const anchor = Math.abs(x) < 15 ? 'middle' : x > 0 ? 'start' : 'end';
  return html`<text class="${style}" x="${x}" y="${y - 7 * Math.cos(angle)}" text-anchor="${anchor}"
    >${text}</text
  >`;
}

/** A band around the rim for each stretch of leaves from one zone, whose longest one bears its name. */
function zoneArcs({ leaves }: Layout, { committee }: Snapshot, zones: Zones): Content {
  const stretches: Stretch[] = [];
  for (const leaf of leaves) {
    const open = stretches.at(-1);
    if (open && zones.rankOf(open.first.member) === zones.rankOf(leaf.member)) open.last = leaf;
    else stretches.push({ first: leaf, last: leaf });
  }
  const distance = OUTER_RADIUS + 17;
  const spanOf = ({ first, last }: Stretch): number => last.angle - first.angle;
  const byLength = stretches.toSorted((left, right) => spanOf(left) - spanOf(right));
  const longest = new Map(byLength.map((stretch) => [zones.rankOf(stretch.first.member), stretch]));
  return stretches.map((stretch) => {
    const { first, last } = stretch;
    const colour = zones.classOf(first.member);
    const span = spanOf(stretch);
    const isNamed = span >= NAMED_ARC && longest.get(zones.rankOf(first.member)) === stretch;
    const [from, to] = [first, last].map(({ angle }) => coordinates({ angle, distance }));
    const name = shortened(committee.member(first.member).zone, 18);
    return [
      html`<path
        class="arc ${colour}"
        d="M${from}A${distance},${distance} 0 ${Number(span > Math.PI)} 1 ${to}"
      />`,
      isNamed && rimLabel(first.angle + span / 2, 29, `zone-name ${colour}`, name),
    ];
  });
}
