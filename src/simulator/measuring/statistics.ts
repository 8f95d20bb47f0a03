import { present } from '../../runtime/index.js';
import { sum } from '../../topology/index.js';
import type { BlockSummary, Commit } from './trace.js';

export interface Window {
  readonly fromMs: number;
  readonly toMs: number;
}

export interface Percentiles {
  readonly p50: number | null;
  readonly p99: number | null;
}

export function mean(values: readonly number[]): number | null {
  return values.length > 0 ? sum(values) / values.length : null;
}

/** By the nearest rank. */
export function quantile(values: readonly number[], share: number): number | null {
  return Float64Array.from(values).sort()[Math.max(0, Math.ceil(share * values.length) - 1)] ?? null;
}

export function within(commits: readonly Commit[], { fromMs, toMs }: Window): Commit[] {
  return commits.filter(({ atMs }) => atMs > fromMs && atMs <= toMs);
}

/**
 * How much one member commits in a second. Commits come in bursts, so counting them in a short window would
 * depend on where its edges fall. This counts from the start of the first burst to that of the last instead.
 * A silence at either edge that is longer than any in between still counts against the rate.
 */
export function ratePerSecond(
  all: readonly Commit[],
  window: Window,
  amount: (block: BlockSummary) => number,
): number {
  const commits = within(all, window);
  const total = (some: readonly Commit[]): number => sum(some.map(({ block }) => amount(block)));
  const windowMs = window.toMs - window.fromMs;
  const gapsMs = commits.map(({ atMs }, at) => atMs - (commits[at - 1]?.atMs ?? window.fromMs));
  const startsBurst = (gapMs: number): boolean => gapMs >= windowMs / commits.length / 2;
  const [first, last] = [gapsMs.findIndex(startsBurst), gapsMs.findLastIndex(startsBurst)];
  if (first === last) return (total(commits) * 1000) / windowMs;

  const longestMs = gapsMs.slice(first + 1, last + 1).reduce((most, gapMs) => Math.max(most, gapMs));
  const edgesMs = [present(gapsMs[first]), window.toMs - present(commits.at(-1)).atMs];
  const silenceMs = sum(edgesMs.map((edgeMs) => Math.max(0, edgeMs - longestMs)));
  const spanMs = present(commits[last]).atMs - present(commits[first]).atMs;
  return (total(commits.slice(first, last)) * 1000) / (spanMs + silenceMs);
}
