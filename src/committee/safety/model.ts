import type { Gate } from '../gate.js';

/** An input of a gate: another gate or a class of members, by its position in the model. */
export interface Link {
  readonly to: number;
  readonly weight: bigint;
}

export interface ModelGate {
  readonly threshold: bigint;
  readonly gates: Link[];
  readonly classes: Link[];
  /** The previous gate under the same parent that can trade places with this one, members and all. */
  twin?: number;
}

/** Things that stand in the same gates with the same weights, so that only their number matters. */
export interface InputClass {
  readonly size: number;
  /** The gates that they stand in. */
  readonly uses: readonly Link[];
}

/** A formula with its symmetries laid bare. */
export interface Model {
  /** Level by level, from the top. */
  readonly gates: readonly ModelGate[];
  readonly classes: readonly InputClass[];
}

/** A formula's gates without their members, and for each member the gates that it stands in. */
export interface Outline {
  readonly gates: readonly Pick<ModelGate, 'threshold' | 'gates'>[];
  readonly usesOf: readonly (readonly Link[])[];
}

export function outlineOf(root: Gate, committeeSize: number): Outline {
  const gates: Outline['gates'][number][] = [];
  const usesOf = Array.from({ length: committeeSize }, (): Link[] => []);
  const queue = [root];
  for (const [at, { threshold, inputs }] of queue.entries()) {
    const below: Link[] = [];
    for (const { from, weight } of inputs) {
      if (typeof from === 'number') usesOf[from]?.push({ to: at, weight });
      else below.push({ to: queue.push(from) - 1, weight });
    }
    gates.push({ threshold, gates: below });
  }
  return { gates, usesOf };
}

export function buildModel(outline: Outline['gates'], classes: readonly InputClass[]): Model {
  const gates = outline.map((gate): ModelGate => ({ ...gate, classes: [] }));
  classes.forEach(({ uses }, at) => {
    for (const { to, weight } of uses) gates[to]?.classes.push({ to: at, weight });
  });
  for (const gate of gates) findTwins(gate, gates, classes);
  return { gates, classes };
}

function describeLinks(links: readonly Link[]): string {
  return links.map(({ to, weight }) => `${to}*${weight}`).join();
}

/** The heaviest first: placing those first finds a split, or a conflict, soonest. */
export function classify({ usesOf }: Outline): (InputClass & { members: number[] })[] {
  const classes = new Map<string, { members: number[]; uses: readonly Link[]; weight: bigint }>();
  usesOf.forEach((uses, member) => {
    const key = describeLinks(uses);
    if (classes.get(key)?.members.push(member)) return;
    classes.set(key, { members: [member], uses, weight: uses.reduce((sum, { weight }) => sum + weight, 0n) });
  });
  return [...classes.values()]
    .sort((left, right) => Number(right.weight - left.weight))
    .map(({ members, uses }) => ({ members, uses, size: members.length }));
}

/** Members in more gates than this are not compared, which keeps the comparing linear. */
const MAX_USES_OF_TWINS = 8;

/** Twins have only members below them, and those look alike to every other gate. */
function findTwins(parent: ModelGate, gates: readonly ModelGate[], classes: readonly InputClass[]): void {
  const lastWithShape = new Map<string, number>();
  for (const link of parent.gates) {
    const gate = gates[link.to] as ModelGate;
    const inputs = gate.classes.map(({ to, weight }) => ({ ...(classes[to] as InputClass), weight }));
    if (gate.gates.length > 0 || inputs.some(({ uses }) => uses.length > MAX_USES_OF_TWINS)) continue;
    const shapes = inputs.map(
      ({ size, uses, weight }) =>
        `${size}*${weight} ${describeLinks(uses.filter(({ to }) => to !== link.to))}`,
    );
    const shape = [link.weight, gate.threshold, ...shapes.sort()].join(';');
    gate.twin = lastWithShape.get(shape);
    lastWithShape.set(shape, link.to);
  }
}
