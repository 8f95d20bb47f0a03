// The judges of real runs. Each returns what it found wrong.
import { findForks, findLostOrRepeated, mean } from '../../src/simulator/measuring/index.js';
import type { Clients } from './clients.js';

export interface LoggedBlock {
  readonly height: number;
  readonly hash: Uint8Array;
  /** Of its transactions. */
  readonly names: readonly string[];
}

type Trend = Record<'middle' | 'last' | 'most', number> & { readonly level: boolean };

/** Takes the lines that witness.ts wrote. A kill may have cut one short. */
export function judgeSignatures(lines: readonly string[]): { statements: number; failures: string[] } {
  const digests = new Map<string, string | undefined>();
  const doubles = new Set<string>();
  for (const line of lines) {
    const [, statement, digest] = /^(\d+ \w+ [\d/]+)=([\da-f]{64})$/.exec(line) ?? [];
    if (!statement) continue;
    if (!digests.has(statement)) digests.set(statement, digest);
    if (digests.get(statement) !== digest) doubles.add(statement);
  }
  return {
    statements: digests.size,
    failures: [...doubles].map((statement) => `double signature by member ${statement}`),
  };
}

/** `logs` has each member's blocks from height 1. */
export function judgeLogs(
  logs: readonly (readonly LoggedBlock[])[],
  { acknowledged, unsure }: Pick<Clients, 'acknowledged' | 'unsure'>,
): string[] {
  const failures = findForks(logs);
  logs.forEach((blocks, member) => {
    const names = blocks.flatMap((block) => block.names);
    const faults = findLostOrRepeated(names, acknowledged.keys(), unsure);
    for (const [name, receipt] of acknowledged) {
      if (receipt && blocks[receipt.height - 1]?.names[receipt.index] !== name)
        faults.push(`misplaced: ${name}`);
    }
    for (const fault of faults) failures.push(`in the log of member ${member}, ${fault}`);
  });
  return failures;
}

/**
 * Whether samples have stopped growing: the mean of their last third is within 5%, plus `slack`, of the mean of
 * the middle third. Steady growth from zero would put it 67% above.
 */
export function levelling(samples: readonly number[], slack: number): Trend {
  const third = Math.floor(samples.length / 3);
  const [middle, last] = [mean(samples.slice(-2 * third, -third)) ?? NaN, mean(samples.slice(-third)) ?? NaN];
  return { middle, last, most: Math.max(...samples), level: last <= middle * 1.05 + slack };
}
