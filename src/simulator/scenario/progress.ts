import { sum } from '../../topology/index.js';
import { type Commit, mean, quantile, type Trace, within } from '../measuring/index.js';
import type { FaultEvent } from './faults.js';

const MOST_POINTS = 120;

export interface TimelinePoint {
  /** The end of the step that it covers. */
  readonly atMs: number;
  readonly blocksPerSecond: number;
  readonly payloadBitsPerSecond: number;
}

/** How the log grew during a run. */
export interface LogProgress {
  readonly blocks: number;
  /** Over the whole run, its start included. */
  readonly payloadBitsPerSecond: number;
  /** The longest that any member went without a commit, after its first. */
  readonly longestPauseMs: number;
  readonly timeline: readonly TimelinePoint[];
  /** `recoveryMs`: until the median member commits a block that was proposed after the event; null if never. */
  readonly events: readonly (FaultEvent & { readonly recoveryMs: number | null })[];
}

/** As the given members saw it, or, if there are none, whichever member was first at each height. */
export function progressOf(
  trace: Trace,
  members: readonly number[],
  durationMs: number,
  events: readonly FaultEvent[],
): LogProgress {
  const logs =
    members.length > 0 ? members.map((member) => trace.commits.get(member) ?? []) : [earliest(trace)];
  const pointAt = (fromMs: number, toMs: number): TimelinePoint => {
    const commits = logs.flatMap((log) => within(log, { fromMs, toMs }));
    const perSecond = 1000 / (toMs - fromMs) / logs.length;
    const payloadBits = sum(commits.map(({ block }) => block.payloadBytes * 8));
    return {
      atMs: toMs,
      blocksPerSecond: commits.length * perSecond,
      payloadBitsPerSecond: payloadBits * perSecond,
    };
  };
  const stepMs = 1000 * Math.ceil(durationMs / 1000 / MOST_POINTS);
  const recoveryMs = (atMs: number): number | null => {
    const isFresh = ({ block }: Commit): boolean => (trace.proposedAtMs(block) ?? 0) > atMs;
    const medianMs = quantile(
      logs.map((log) => log.find(isFresh)?.atMs ?? Infinity),
      0.5,
    );
    return medianMs === null || medianMs === Infinity ? null : medianMs - atMs;
  };
  return {
    blocks: Math.round(mean(logs.map((log) => log.length)) ?? 0),
    payloadBitsPerSecond: pointAt(0, durationMs).payloadBitsPerSecond,
    longestPauseMs: Math.max(...logs.map((log) => longestPauseMs(log, durationMs))),
    timeline: Array.from({ length: Math.ceil(durationMs / stepMs) }, (_, step) =>
      pointAt(step * stepMs, Math.min(durationMs, (step + 1) * stepMs)),
    ),
    events: events.map((event) => ({ ...event, recoveryMs: recoveryMs(event.atMs) })),
  };
}

function longestPauseMs(log: readonly Commit[], endMs: number): number {
  if (log.length === 0) return endMs;
  return log.reduce((most, { atMs }, at) => Math.max(most, (log[at + 1]?.atMs ?? endMs) - atMs), 0);
}

function earliest(trace: Trace): Commit[] {
  const byHeight = new Map<number, Commit>();
  for (const commit of [...trace.commits.values()].flat().sort((left, right) => left.atMs - right.atMs)) {
    if (!byHeight.has(commit.block.height)) byHeight.set(commit.block.height, commit);
  }
  return [...byHeight.values()];
}
