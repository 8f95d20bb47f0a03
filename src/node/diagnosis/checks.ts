/** How many members each one watches at all times. A committee of up to one more is wholly watched. */
const WATCHED = 12;
const CHECK_EVERY_MS = 5000;
const CHECKS_PER_TICK = 16;
/** Below the third that blocks a quorum, since the watched members are only a sample. */
const DOUBTFUL_SHARE = 1 / 5;

export interface Knowledge {
  readonly size: number;
  readonly self: number;
  readonly unreachable: readonly number[];
  /** Work waits here in vain. */
  readonly isStalled: boolean;
  /** A quorum is reached, or the committee makes progress. */
  readonly isReassured: boolean;
}

/**
 * Picks whom to dial or ping. Connections are made on demand, so a member would otherwise never learn of most
 * others. It watches a few, spread over the committee's file and so over its zones, and whoever has failed.
 * It tries everyone only while it is stalled, or while many of those few are gone and nothing reassures it.
 */
export class Checks {
  private readonly checkedAtMs = new Map<number, number>();

  /** Members' indices have changed their meaning. */
  reset(): void {
    this.checkedAtMs.clear();
  }

  /** Those who have waited longest go first. */
  due({ size, self, unreachable, isStalled, isReassured }: Knowledge, nowMs: number): number[] {
    const spread = (count: number): number[] =>
      Array.from({ length: count }, (_, at) => (self + 1 + Math.floor((at * (size - 1)) / count)) % size);
    const sample = spread(Math.min(WATCHED, size - 1));
    const gone = sample.filter((member) => unreachable.includes(member));
    const isInDoubt = isStalled || (!isReassured && gone.length >= DOUBTFUL_SHARE * sample.length);
    const watched = isInDoubt ? spread(size - 1) : sample;
    const waitedMs = (member: number): number =>
      nowMs - (this.checkedAtMs.get(member) ?? Number.MIN_SAFE_INTEGER);
    const due = [...new Set([...watched, ...unreachable])]
      .filter((member) => waitedMs(member) >= CHECK_EVERY_MS)
      .sort((left, right) => waitedMs(right) - waitedMs(left))
      .slice(0, CHECKS_PER_TICK);
    for (const member of due) this.checkedAtMs.set(member, nowMs);
    return due;
  }
}
