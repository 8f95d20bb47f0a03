import { hierarchy, type HierarchyPointNode, tree as tidyTree } from 'd3-hierarchy';
import { printable } from '../../input/index.js';
import { present, TawaError } from '../../runtime/index.js';
import { type Epoch, type Forecast, forecaster, networkOf } from '../../topology/index.js';
import { counted } from '../terminal/index.js';
import { loadEpoch, type Overrides, writeResult } from './files.js';

type Node = HierarchyPointNode<number>;

const MAX_DRAWN_MEMBERS = 20_000;
const MAX_LABELLED_MEMBERS = 450;
const MAX_LABELLED_LINKS = 16;
const MAX_ZONES_IN_LEGEND = 12;
const HEADING_HEIGHT = 96;
/** Okabe and Ito's colours, which colour-blind readers can tell apart. Further zones get spaced hues. */
const COLOURS = ['#0072b2', '#e69f00', '#009e73', '#d55e00', '#cc79a7', '#56b4e9', '#b8a800', '#444444'];

export async function draw(
  file: string,
  options: Overrides & { view: number; output?: string },
): Promise<void> {
  const { epoch } = loadEpoch(file, options);
  if (epoch.committee.size > MAX_DRAWN_MEMBERS) {
    throw new TawaError(
      'invalid',
      `${file}: a drawing holds at most ${counted(MAX_DRAWN_MEMBERS, 'member')}`,
    );
  }
  await writeResult(toSvg(epoch, forecaster(epoch)(options.view), options.view), options.output);
}

function escaped(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function colourOf(zone: number): string {
  return COLOURS[zone] ?? `hsl(${(zone * 137) % 360}, 55%, ${35 + (zone % 3) * 10}%)`;
}

/** The root in the middle and each level on a ring. Branches that the quorum does not wait for are dashed. */
export function toSvg({ committee, topology }: Epoch, forecast: Forecast, view: number): string {
  const { tree } = forecast;
  const network = networkOf(topology, committee);
  const zones = [...topology.zones.entries()].filter(([, zone]) => zone.members > 0);
  const hasLegend = zones.length <= MAX_ZONES_IN_LEGEND;
  const hasLabels = tree.size <= MAX_LABELLED_MEMBERS;
  const radius = Math.min(1000, Math.max(300, Math.ceil(tree.size * 2.2)));
  const half = radius + (hasLegend ? 60 : 150);
  const dot = Math.max(1.2, Math.min(7, (2.2 * radius) / tree.size));

  const byZone = (member: number): number[] =>
    tree.childrenOf(member).toSorted((left, right) => network.zoneOf(left) - network.zoneOf(right));
  const nodes = tidyTree<number>()
    .size([2 * Math.PI, radius])
    .separation((left, right) => (left.parent === right.parent ? 1 : 2) / left.depth)(
      hierarchy(tree.root, byZone),
    )
    .descendants();
  const xOf = (node: Node): number => node.y * Math.sin(node.x);
  const yOf = (node: Node): number => -node.y * Math.cos(node.x);
  const awaited = new Set(forecast.reports);
  const labelsLinks = tree.childrenOf(tree.root).length <= MAX_LABELLED_LINKS;

  const link = (node: Node, parent: Node): string => {
    const dashes = awaited.has(present(node.ancestors().at(-2)).data) ? '' : ' stroke-dasharray="4 4"';
    const ends = [xOf(parent), yOf(parent), xOf(node), yOf(node)].map((value) => value.toFixed(1));
    const width = node.children ? 2 : 1;
    return `<path d="M${ends.join(' ')}" stroke="#8a939c" stroke-width="${width}"${dashes}/>`;
  };
  const member = (node: Node): string => {
    const { name, zone } = committee.member(node.data);
    const size = node.parent ? (node.children ? Math.min(10, 2.5 * dot) : dot) : 14;
    const place = `cx="${xOf(node).toFixed(1)}" cy="${yOf(node).toFixed(1)}" r="${size.toFixed(1)}"`;
    const title = `<title>${escaped(`${name}, ${zone}`)}</title>`;
    return `<circle ${place} fill="${colourOf(network.zoneOf(node.data))}">${title}</circle>`;
  };
  const label = (node: Node): string => {
    const text = escaped(
      hasLegend ? `${node.data}` : `${node.data} ${committee.member(node.data).zone.slice(0, 18)}`,
    );
    if (node.children || !node.parent) return haloed(xOf(node), yOf(node) + 26, text);
    const isLeft = node.x > Math.PI;
    const turn = `rotate(${((node.x * 180) / Math.PI - 90).toFixed(1)}) translate(${(node.y + dot + 5).toFixed(1)})`;
    const anchor = isLeft ? 'end' : 'start';
    return `<text transform="${turn}${isLeft ? ' rotate(180)' : ''}" dy="0.35em" text-anchor="${anchor}">${text}</text>`;
  };
  const roundTrip = (node: Node): string =>
    haloed(
      0.55 * xOf(node),
      0.55 * yOf(node) + 4,
      `${Number(network.rttMs(tree.root, node.data).toFixed(1))} ms`,
    );
  const legend = zones.map(([index, zone], at) => {
    const [x, y] = [24 + (at % 6) * 115, 72 + Math.floor(at / 6) * 18];
    const name = escaped(zone.name.length > 15 ? `${zone.name.slice(0, 14)}…` : zone.name);
    return `<circle cx="${x}" cy="${y - 4}" r="6" fill="${colourOf(index)}"/><text x="${x + 11}" y="${y}">${name}</text>`;
  });

  const heading = `View ${view}: ${counted(tree.size, 'member')}, a quorum after ${forecast.quorumMs.toFixed(1)} ms (predicted)`;
  const note = `The quorum does not wait for dashed branches.${forecast.stripes ? ' Votes climb this tree; payloads are striped.' : ''}`;
  const [width, height] = [2 * half, 2 * half + HEADING_HEIGHT];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ' role="img" font-family="system-ui, sans-serif" font-size="12" fill="#1f2933">',
    `<title>${heading}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="18" y="28" font-size="17" font-weight="600">${heading}</text>`,
    `<text x="18" y="48" fill="#52606d">${note}</text>`,
    ...(hasLegend ? legend : []),
    `<g transform="translate(${half} ${half + HEADING_HEIGHT})">`,
    ...nodes.flatMap((node) => (node.parent ? link(node, node.parent) : [])),
    ...nodes.map(member),
    ...(hasLabels ? nodes.map(label) : []),
    ...(labelsLinks ? nodes.filter((node) => node.depth === 1).map(roundTrip) : []),
    '</g>',
    '</svg>\n',
  ].join('\n');
}

/** Text that stays readable over the links. */
function haloed(x: number, y: number, text: string): string {
  const halo = 'stroke="#fff" stroke-width="4" paint-order="stroke"';
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" text-anchor="middle" ${halo}>${text}</text>`;
}
