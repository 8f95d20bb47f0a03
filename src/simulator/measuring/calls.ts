import { type Percentiles, quantile, type Window } from './statistics.js';

/** One submission by a client. */
export interface Call {
  readonly member: number;
  /** When it was due, so that a generator that runs late adds to the latency and hides none. */
  readonly atMs: number;
  /** Undefined while it is unanswered, and infinite if it was refused. */
  latencyMs?: number;
}

export function callsWithin(calls: readonly Call[], { fromMs, toMs }: Window): Call[] {
  return calls.filter(({ atMs }) => atMs > fromMs && atMs <= toMs);
}

export const isAnswered = ({ latencyMs }: Call): boolean => latencyMs !== undefined;

/** A call without a receipt is slower than any other, and a percentile that falls on one is null. */
export function receiptLatencyOf(calls: readonly Call[]): Percentiles {
  const latenciesMs = calls.map(({ latencyMs = Infinity }) => latencyMs);
  const at = (share: number): number | null => {
    const latencyMs = quantile(latenciesMs, share);
    return latencyMs === Infinity ? null : latencyMs;
  };
  return { p50: at(0.5), p99: at(0.99) };
}
