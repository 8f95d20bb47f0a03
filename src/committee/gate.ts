/** Holds when the inputs that hold weigh at least `threshold`, which is at least 1. */
export interface Gate {
  readonly threshold: bigint;
  readonly inputs: readonly Input[];
}

export interface Input {
  /** A member, or another gate. No gate has one member twice. */
  readonly from: number | Gate;
  readonly weight: bigint;
}

/** @param present One flag for each member. */
export function isSatisfied(gate: Gate, present: Uint8Array): boolean {
  let missing = gate.threshold;
  for (const { from, weight } of gate.inputs) {
    if (!(typeof from === 'number' ? present[from] : isSatisfied(from, present))) continue;
    missing -= weight;
    if (missing <= 0n) return true;
  }
  return false;
}

/** When the gate first holds, given when each member arrives. */
export function timeToSatisfy(gate: Gate, arrivals: ArrayLike<number>): number {
  const timed = gate.inputs.map(({ from, weight }) => ({
    time: typeof from === 'number' ? (arrivals[from] ?? Infinity) : timeToSatisfy(from, arrivals),
    weight,
  }));
  let missing = gate.threshold;
  for (const { time, weight } of timed
    .filter(({ time }) => time < Infinity)
    .sort((a, b) => a.time - b.time)) {
    missing -= weight;
    if (missing <= 0n) return time;
  }
  return Infinity;
}
