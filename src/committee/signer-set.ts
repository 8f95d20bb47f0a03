import { present } from '../runtime/index.js';

/** The most times that one signature may stand in a certificate. */
export const MAX_MULTIPLICITY = 2 ** 31 - 1;

/** The `Signers` message of overlay.proto. */
export interface EncodedSigners {
  readonly bitmap: Uint8Array;
  readonly gaps: readonly number[];
  readonly usual: number;
  readonly exceptions: readonly number[];
}

/** Who signed a sum of signatures, and how many times each one's signature was added. Immutable. */
export class SignerSet {
  private constructor(
    /** Ascending, without repeats. */
    readonly members: readonly number[],
    /** One for each of `members`, at least 1. */
    readonly multiplicities: readonly number[],
  ) {}

  static of(...members: readonly number[]): SignerSet {
    return SignerSet.from(members.map((member) => [member, 1]));
  }

  /** From pairs of member and multiplicity. Those of a repeated member add up. */
  static from(entries: Iterable<readonly [number, number]>): SignerSet {
    const counts = new Map<number, number>();
    for (const [member, times] of entries) counts.set(member, (counts.get(member) ?? 0) + times);
    return SignerSet.fromCounts(counts);
  }

  /** The signers of a sum in which each set's signature stands `times` times. */
  static sum(terms: Iterable<{ readonly signers: SignerSet; readonly times: number }>): SignerSet {
    const counts = new Map<number, number>();
    for (const { signers, times } of terms) {
      signers.members.forEach((member, at) => {
        counts.set(member, (counts.get(member) ?? 0) + times * (signers.multiplicities[at] as number));
      });
    }
    return SignerSet.fromCounts(counts);
  }

  /** Returns undefined unless it names at least one member, and only members of a committee of that size. */
  static decode(encoded: EncodedSigners, committeeSize: number): SignerSet | undefined {
    const { bitmap, gaps, usual, exceptions } = encoded;
    if (bitmap.length * 8 >= committeeSize + 8 || gaps.length > committeeSize) return undefined;
    if (bitmap.length > 0 && gaps.length > 0) return undefined;
    const members: number[] = [];
    for (let member = 0; member < bitmap.length * 8; member++) {
      if ((bitmap[member >> 3] as number) & (1 << (member & 7))) members.push(member);
    }
    for (const gap of gaps) members.push((members.at(-1) ?? -1) + 1 + gap);
    if ((members.at(-1) ?? committeeSize) >= committeeSize) return undefined;

    const multiplicities = new Array<number>(members.length).fill(usual);
    for (let pair = 0, at = -1; pair < exceptions.length; pair += 2) {
      at += 1 + present(exceptions[pair]);
      if (at >= members.length) return undefined;
      multiplicities[at] = exceptions[pair + 1] ?? 0;
    }
    const inRange = multiplicities.every((times) => times >= 1 && times <= MAX_MULTIPLICITY);
    return inRange ? new SignerSet(members, multiplicities) : undefined;
  }

  private static fromCounts(counts: ReadonlyMap<number, number>): SignerSet {
    const members = [...counts.keys()].sort((left, right) => left - right);
    return new SignerSet(
      members,
      members.map((member) => counts.get(member) as number),
    );
  }

  get size(): number {
    return this.members.length;
  }

  has(member: number): boolean {
    return this.multiplicityOf(member) > 0;
  }

  /** Zero for a member that did not sign. */
  multiplicityOf(member: number): number {
    for (let low = 0, high = this.members.length; low < high;) {
      const middle = (low + high) >> 1;
      const found = this.members[middle] as number;
      if (found === member) return this.multiplicities[middle] as number;
      if (found < member) low = middle + 1;
      else high = middle;
    }
    return 0;
  }

  /** Picks the shorter of a bitmap and a list, and spells out only the unusual multiplicities. */
  encode(): EncodedSigners {
    const bitmapBytes = ((this.members.at(-1) ?? 0) >> 3) + 1;
    const dense = bitmapBytes <= this.size;
    const bitmap = new Uint8Array(dense ? bitmapBytes : 0);
    if (dense) {
      for (const member of this.members)
        bitmap[member >> 3] = (bitmap[member >> 3] as number) | (1 << (member & 7));
    }
    const gaps = dense ? [] : this.members.map((member, at) => member - (this.members[at - 1] ?? -1) - 1);
    const usual = majority(this.multiplicities);
    const exceptions: number[] = [];
    let previous = -1;
    this.multiplicities.forEach((times, at) => {
      if (times === usual) return;
      exceptions.push(at - previous - 1, times);
      previous = at;
    });
    return { bitmap, gaps, usual, exceptions };
  }
}

/** The value that fills more than half of the list if there is one (Boyer and Moore), else any of them. */
function majority(values: readonly number[]): number {
  let candidate = 1;
  let lead = 0;
  for (const value of values) {
    if (lead === 0) candidate = value;
    lead += value === candidate ? 1 : -1;
  }
  return candidate;
}
