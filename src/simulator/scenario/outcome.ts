import type { HotStuffEvents } from '../../hotstuff/index.js';
import type { Shape } from '../../topology/index.js';
import type { Demand, Percentiles } from '../measuring/index.js';
import type { LogProgress } from './progress.js';
import type { Expectations } from './scenario.js';

/** The first time that a correct member entered a view. */
export interface ViewEvent extends Omit<HotStuffEvents['view'], 'epoch'> {
  readonly atMs: number;
}

/** What a scenario showed. Progress and inclusion are those of the members that no fault struck. */
export interface Outcome extends LogProgress {
  readonly shape: Shape;
  readonly members: number;
  readonly seed: number;
  readonly durationMs: number;
  readonly load: Demand['load'];
  /** Null for as much as the committee takes. */
  readonly offered: number | null;
  /** Of an even load, at the members that no fault struck. */
  readonly receiptLatencyMs: Percentiles | null;
  readonly linkShare: number | null;
  readonly limitBitsPerSecond: number;
  readonly inclusion: number | null;
  readonly views: readonly ViewEvent[];
  /** Those that timeouts caused. A leader's handover is not counted. */
  readonly viewChanges: number;
  readonly clients: { readonly accepted: number; readonly slowestMs: number };
  /** Forks, lost or repeated transactions, and unmet expectations. */
  readonly failures: readonly string[];
}

export function judge(outcome: Omit<Outcome, 'failures'>, expect: Expectations): string[] {
  const show = (value: number | null): string =>
    value === null ? 'unknown' : `${Number(value.toPrecision(5))}`;
  const atMost = (name: string, value: number, bound?: number, unit = ''): string[] =>
    bound !== undefined && value > bound ? [`${name} is ${show(value)}${unit}, above ${bound}${unit}`] : [];
  const atLeast = (name: string, value: number | null, bound?: number): string[] =>
    bound !== undefined && (value ?? -1) < bound
      ? [`${name} is ${show(value)}, not at least ${show(bound)}`]
      : [];
  return [
    ...atMost('the longest pause', outcome.longestPauseMs, expect.longestPauseMs, ' ms'),
    ...atMost('the number of view changes', outcome.viewChanges, expect.viewChanges),
    ...atLeast('inclusion', outcome.inclusion, expect.inclusion),
    ...atLeast('the link share', outcome.linkShare, expect.linkShare),
  ];
}
