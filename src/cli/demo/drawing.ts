/** The demo's pictures, as lines of text. */
import { styleText } from 'node:util';
import type { Tree } from '../../topology/model/index.js';

export type Colour = 'green' | 'cyan' | 'yellow' | 'red' | 'dim' | 'bold';
export type Paint = (colour: Colour, text: string) => string;

export const COLOURED: Paint = (colour, text) => styleText(colour, text, { validateStream: false });
export const PLAIN: Paint = (_colour, text) => text;

export interface Scene {
  readonly tree: Tree;
  /** Each member's committed height; undefined for a dead one. */
  readonly heights: readonly (number | undefined)[];
}

const LEAF_COLUMNS = 7;

/** From the root down if that fits the width, and else as an outline. */
export function drawTree(scene: Scene, columns: number, paint: Paint): string[] {
  const { tree } = scene;
  const centres = new Map<number, number>();
  let width = 2;
  const place = (member: number): number => {
    const below = tree.childrenOf(member).map(place);
    const centre =
      below.length > 0
        ? Math.floor(((below[0] ?? 0) + (below.at(-1) ?? 0)) / 2)
        : (width += LEAF_COLUMNS) - 4;
    centres.set(member, centre);
    return centre;
  };
  place(tree.root);
  if (width > columns) return outline(scene, tree.root, '  ', '  ', paint);

  const centreOf = (member: number): number => centres.get(member) ?? 0;
  const row = (members: readonly number[], textOf: (member: number) => string, colour?: Colour): string => {
    let used = 0;
    const cells = members.map((member) => {
      const text = textOf(member);
      const gap = Math.max(1, centreOf(member) - Math.floor((text.length - 1) / 2) - used);
      used += gap + text.length;
      return ' '.repeat(gap) + paint(colour ?? colourOf(scene, member), text);
    });
    return cells.join('');
  };
  return tree.levels.flatMap((level) => {
    const branches = level.reduce((line, member) => {
      const below = tree.childrenOf(member).map(centreOf);
      return below.length > 0 ? line.padEnd(below[0] ?? 0) + branch(centreOf(member), below) : line;
    }, '');
    return [
      row(level, (member) => labelOf(scene, member)),
      row(level, (member) => String(scene.heights[member] ?? 'dead'), 'dim'),
      ...(branches ? [paint('dim', branches)] : []),
    ];
  });
}

export function progressBar(fraction: number, columns: number, paint: Paint): string {
  const filled = Math.round(Math.min(1, fraction) * columns);
  return paint('green', '━'.repeat(filled)) + paint('dim', '─'.repeat(columns - filled));
}

export function sparkline(values: readonly number[]): string[] {
  const top = Math.max(1, ...values);
  return values.map((value) => ' ▁▂▃▄▅▆▇█'.charAt(Math.ceil((value / top) * 8)));
}

function branch(parent: number, children: readonly number[]): string {
  const [first = 0, last = 0] = [children[0], children.at(-1)];
  if (first === last) return '│';
  let line = '┌';
  for (let column = first + 1; column < last; column++) {
    line += '─┬┴┼'.charAt(Number(children.includes(column)) + 2 * Number(column === parent));
  }
  return `${line}┐`;
}

/** Each relay on a line of its own, with its leaves beside it. */
function outline(scene: Scene, member: number, lead: string, indent: string, paint: Paint): string[] {
  const label = (one: number): string => paint(colourOf(scene, one), labelOf(scene, one));
  const children = scene.tree.childrenOf(member);
  const relays = children.filter((child) => scene.tree.heightOf(child) > 0);
  const leaves = children.filter((child) => !relays.includes(child)).map(label);
  return [
    `${paint('dim', lead)}${label(member)}${leaves.length > 0 ? paint('dim', ' ─ ') : ''}${leaves.join(' ')}`,
    ...relays.flatMap((relay) =>
      relay === relays.at(-1)
        ? outline(scene, relay, `${indent}└─ `, `${indent}   `, paint)
        : outline(scene, relay, `${indent}├─ `, `${indent}│  `, paint),
    ),
  ];
}

function labelOf({ tree, heights }: Scene, member: number): string {
  return `${heights[member] === undefined ? '✗' : member === tree.root ? '★' : '●'} ${member}`;
}

function colourOf({ tree, heights }: Scene, member: number): Colour {
  if (heights[member] === undefined) return 'red';
  return member === tree.root ? 'yellow' : tree.heightOf(member) > 0 ? 'cyan' : 'green';
}
