/** Members in order of preference, from which bins are drawn one after another. */
export class Ranking {
  private start = 0;

  constructor(
    private readonly order: readonly number[],
    /** Shared by the rankings of one plan. */
    private readonly taken: ReadonlySet<number>,
  ) {}

  *[Symbol.iterator](): Iterator<number> {
    while (this.taken.has(this.order[this.start] ?? -1)) this.start++;
    for (let at = this.start; at < this.order.length; at++) {
      const member = this.order[at] as number;
      if (!this.taken.has(member)) yield member;
    }
  }
}

export function* chained(...parts: readonly Iterable<number>[]): Iterable<number> {
  for (const part of parts) yield* part;
}
