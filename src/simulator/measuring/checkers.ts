/** Judges of committed logs. They share no code with the protocol, and each returns what it found wrong. */
import { toHex } from '../../runtime/index.js';

interface Entry {
  readonly height: number;
  readonly hash: Uint8Array;
}

/** Watches commits as they happen, and keeps one hash for each height. */
export class ForkChecker {
  readonly faults: string[] = [];
  private readonly first = new Map<number, { id: number; hash: Uint8Array }>();
  private readonly heights = new Map<number, number>();

  /** Only for correct members. */
  commit(id: number, { height, hash }: Entry): void {
    const before = this.heights.get(id) ?? 0;
    if (height <= before) this.faults.push(`member ${id} committed height ${height} after height ${before}`);
    this.heights.set(id, height);
    const first = this.first.get(height);
    if (!first) this.first.set(height, { id, hash });
    else if (Buffer.compare(first.hash, hash) !== 0) {
      const [one, other] = [first.hash, hash].map((bytes) => toHex(bytes).slice(0, 8));
      this.faults.push(`fork at height ${height}: member ${first.id} has ${one}, member ${id} has ${other}`);
    }
  }
}

/** Compares the logs of the given machines, by default all. */
export function findForks(
  logs: readonly (readonly Entry[])[],
  ids: Iterable<number> = logs.keys(),
): string[] {
  const checker = new ForkChecker();
  for (const id of ids) for (const entry of logs[id] ?? []) checker.commit(id, entry);
  return checker.faults;
}

/**
 * A log must hold each `accepted` transaction as often as it was accepted. One that was submitted without an
 * answer is `unsure`: it may stand there too. Nothing else may.
 */
export function findLostOrRepeated(
  log: Iterable<string>,
  accepted: Iterable<string>,
  unsure: Iterable<string> = [],
): string[] {
  const [found, owed, allowed] = [tally(log), tally(accepted), tally(unsure)];
  return [...new Set([...found.keys(), ...owed.keys()])].flatMap((transaction) => {
    const times = found.get(transaction) ?? 0;
    const least = owed.get(transaction) ?? 0;
    const most = least + (allowed.get(transaction) ?? 0);
    if (times >= least && times <= most) return [];
    return `${times < least ? 'lost' : most === 0 ? 'invented' : 'repeated'}: ${transaction}`;
  });
}

function tally(items: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
