/** How long a run waits for its clients' receipts, and what it says of a load that went wrong. */
import { type Call, isAnswered, type Window } from '../simulator/measuring/index.js';
import { formatPercent } from './format.js';
import type { BenchOptions, BenchResult } from './types.js';

/**
 * How far the committed rate may fall short of the offered one. Latency wanders by a part of itself, which moves
 * commits across the edges of a short window.
 */
const SHORTFALL = { least: 0.05, most: 0.15, ofLatency: 0.25 };
/** A call that takes less than this many times its block's commit has hardly waited. */
const BACKLOGGED = 1.25;
const PATIENCE = { leastMs: 15_000, mostMs: 600_000, backlogs: 3 };

/**
 * How long a run goes on after its window, at most, for the answers. A backlog is bounded and gets the time that it
 * needs, but the queue of an offered load may grow without end.
 */
export function patienceMs(calls: readonly Call[], window: Window, { offered }: BenchOptions): number {
  const windowMs = window.toMs - window.fromMs;
  const backlog = offered === undefined ? calls.filter((call) => !isAnswered(call)).length : 0;
  const answered = calls.filter(({ atMs, latencyMs = 0 }) => latencyMs && atMs + latencyMs > window.fromMs);
  const backlogMs = answered.length > 0 ? (windowMs * backlog) / answered.length : 0;
  return Math.max(PATIENCE.leastMs, windowMs, Math.min(PATIENCE.mostMs, PATIENCE.backlogs * backlogMs));
}

type Run = Pick<BenchResult, 'linkShare' | 'commitLatencyMs' | 'receiptLatencyMs' | 'durationMs'>;

export function isCarried({ linkShare, commitLatencyMs, durationMs }: Run, offered: number): boolean {
  const wander = (SHORTFALL.ofLatency * (commitLatencyMs.p50 ?? 0)) / durationMs;
  return (linkShare ?? 0) >= offered * (1 - Math.min(SHORTFALL.most, Math.max(SHORTFALL.least, wander)));
}

/** `offered` is the share of a link that correct members were offered. */
export function loadWarnings(calls: readonly Call[], offered: number | undefined, run: Run): string[] {
  const { linkShare, commitLatencyMs, receiptLatencyMs } = run;
  const warnings: string[] = [];
  if (offered !== undefined && !isCarried(run, offered)) {
    warnings.push(
      `The committee did not carry what was offered: ${formatPercent(linkShare)} of a link, of ${formatPercent(offered)}. ` +
        'Its latency grows with the length of the run.',
    );
  }
  const refused = calls.filter(({ latencyMs }) => latencyMs === Infinity).length;
  const unanswered = calls.filter((call) => !isAnswered(call)).length;
  if (refused + unanswered > 0) {
    warnings.push(
      `Of ${calls.length} calls, ${refused} were refused and ${unanswered} had no receipt when the run ended. ` +
        'They count as the slowest.',
    );
  }
  if (offered === undefined && (receiptLatencyMs?.p50 ?? Infinity) < BACKLOGGED * (commitLatencyMs.p50 ?? 0))
    warnings.push("The clients' backlog hardly waited, so the committee may take more than this.");
  return warnings;
}
