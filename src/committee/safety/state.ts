/**
 * The unknowns in a search for three quorums that share no member. A set of these quorums is a `mask` of three
 * bits, and a set of masks, a gate's `options`, is a byte.
 */

export const ALL = 7;
export const SINGLES = [1, 2, 4] as const;
export const MASKS = [0, 1, 2, 3, 4, 5, 6, 7] as const;

export function sizeOf(mask: number): number {
  return (mask & 1) + ((mask >> 1) & 1) + (mask >> 2);
}

export function optionsWhere(holds: (mask: number) => boolean): number {
  let options = 0;
  for (let mask = 0; mask <= ALL; mask++) if (holds(mask)) options |= 1 << mask;
  return options;
}

const MASKS_IN = Array.from({ length: 256 }, (_, options) => MASKS.filter((mask) => (options >> mask) & 1));
const MOST_SERVED = Uint8Array.from(
  MASKS_IN.flatMap((masks) => MASKS.map((mask) => Math.max(0, ...masks.map((each) => sizeOf(each & mask))))),
);

/** What is still possible. */
export class State {
  /** Set whenever a bound tightens. */
  changed = false;

  constructor(
    /** For each gate, the masks of quorums that may yet rely on it. */
    private readonly gateOptions: Uint8Array,
    /** For each class and mask, the most members that the mask's quorums may leave out between them. */
    private readonly absences: Int32Array,
  ) {}

  copy(): State {
    return new State(this.gateOptions.slice(), this.absences.slice());
  }

  /** Ascending. */
  masks(gate: number): readonly number[] {
    return MASKS_IN[this.options(gate)] as number[];
  }

  /** The most quorums of a mask that may rely on the gate. */
  mostServed(gate: number, mask: number): number {
    return MOST_SERVED[this.options(gate) * 8 + mask] as number;
  }

  options(gate: number): number {
    return this.gateOptions[gate] as number;
  }

  keepOptions(gate: number, options: number): this {
    this.changed ||= (this.options(gate) & ~options) !== 0;
    this.gateOptions[gate] = this.options(gate) & options;
    return this;
  }

  mostAbsent(memberClass: number, mask: number): number {
    return this.absences[memberClass * 8 + mask] as number;
  }

  /** Each member is left out of exactly one quorum. */
  leastAbsent(memberClass: number, mask: number): number {
    return this.mostAbsent(memberClass, ALL) - this.mostAbsent(memberClass, ALL ^ mask);
  }

  limitAbsent(memberClass: number, mask: number, most: number): this {
    if (most >= this.mostAbsent(memberClass, mask)) return this;
    this.absences[memberClass * 8 + mask] = most;
    this.changed = true;
    return this;
  }
}
