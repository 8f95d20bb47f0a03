import type { Gate } from './gate.js';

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

/** A formula with its symmetries laid bare. */
export interface Model {
  /** Level by level, from the top. */
  readonly gates: readonly ModelGate[];
  /** Members that stand in the same gates with the same weights, so that only their number matters. */
  readonly classes: readonly (readonly number[])[];
}

interface MemberClass {
  readonly members: number[];
  /** The gates that these members stand in. */
  readonly uses: readonly Link[];
}

export function buildModel(root: Gate, committeeSize: number): Model {
  const gates: ModelGate[] = [];
  const usesOf = Array.from({ length: committeeSize }, (): Link[] => []);
  const queue = [root];
  for (const [at, { threshold, inputs }] of queue.entries()) {
    const gate: ModelGate = { threshold, gates: [], classes: [] };
    for (const { from, weight } of inputs) {
      if (typeof from === 'number') usesOf[from]?.push({ to: at, weight });
      else gate.gates.push({ to: queue.push(from) - 1, weight });
    }
    gates.push(gate);
  }
  const classes = classify(usesOf);
  classes.forEach(({ uses }, at) => {
    for (const { to, weight } of uses) gates[to]?.classes.push({ to: at, weight });
  });
  for (const gate of gates) findTwins(gate, gates, classes);
  return { gates, classes: classes.map(({ members }) => members) };
}

function describeLinks(links: readonly Link[]): string {
  return links.map(({ to, weight }) => `${to}*${weight}`).join();
}

/** The heaviest first: placing those first finds a split, or a conflict, soonest. */
function classify(usesOf: readonly (readonly Link[])[]): MemberClass[] {
  const classes = new Map<string, MemberClass & { weight: bigint }>();
  usesOf.forEach((uses, member) => {
    const key = describeLinks(uses);
    if (classes.get(key)?.members.push(member)) return;
    classes.set(key, { members: [member], uses, weight: uses.reduce((sum, { weight }) => sum + weight, 0n) });
  });
  return [...classes.values()].sort((left, right) => Number(right.weight - left.weight));
}

/** Members in more gates than this are not compared, which keeps the comparing linear. */
const MAX_USES_OF_TWINS = 8;

/** Twins have only members below them, and those look alike to every other gate. */
function findTwins(parent: ModelGate, gates: readonly ModelGate[], classes: readonly MemberClass[]): void {
  const lastWithShape = new Map<string, number>();
  for (const link of parent.gates) {
    const gate = gates[link.to] as ModelGate;
    const inputs = gate.classes.map(({ to, weight }) => ({ ...(classes[to] as MemberClass), weight }));
    if (gate.gates.length > 0 || inputs.some(({ uses }) => uses.length > MAX_USES_OF_TWINS)) continue;
    const shapes = inputs.map(
      ({ members, uses, weight }) =>
        `${members.length}*${weight} ${describeLinks(uses.filter(({ to }) => to !== link.to))}`,
    );
    const shape = [link.weight, gate.threshold, ...shapes.sort()].join(';');
    gate.twin = lastWithShape.get(shape);
    lastWithShape.set(shape, link.to);
  }
}
