import {
  type BlockSummary,
  type Call,
  callsWithin,
  type Commit,
  linkShareOf,
  mean,
  quantile,
  ratePerSecond,
  receiptLatencyOf,
  type Trace,
  type Window,
  within,
} from '../simulator/measuring/index.js';
import { sum } from '../topology/index.js';
import { loadWarnings } from './receipts.js';
import type { BenchOptions, Figures } from './types.js';

/** With fewer, one block more or less moves a figure too much. */
const ENOUGH_BLOCKS = 5;

export interface Observation extends Window {
  readonly trace: Trace;
  /** What each live, correct member used within the window. The figures are those of these members. */
  readonly cpuMs: ReadonlyMap<number, number>;
  /** How many other members ran. A certificate does not tell their votes apart. */
  readonly faulty?: number;
  readonly calls?: readonly Call[];
}

/** Turns a run into its figures, in the same way for simulated and real ones. */
export function measure(observation: Observation, options: BenchOptions): Figures {
  const { trace, cpuMs } = observation;
  const durationMs = observation.toMs - observation.fromMs;
  const live = [...cpuMs.keys()];
  const commitsOf = (member: number): Commit[] => within(trace.commits.get(member) ?? [], observation);
  const blocks = [...new Set(live.flatMap((member) => commitsOf(member).map(({ block }) => block)))];
  const leaders = new Set(blocks.map(({ proposer }) => proposer));
  const others = live.filter((member) => !leaders.has(member));
  const observers = others.length > 0 ? others : live;

  const rate = (amount: (block: BlockSummary) => number): number =>
    mean(observers.map((member) => ratePerSecond(commitsOf(member), observation, amount))) ?? 0;
  const blocksPerSecond = rate(() => 1);
  const payloadBitsPerSecond = rate((block) => block.payloadBytes * 8);
  const latenciesMs = observers.flatMap(commitsOf).flatMap(({ atMs, block }) => {
    const proposedAtMs = trace.proposedAtMs(block);
    return proposedAtMs === undefined ? [] : atMs - proposedAtMs;
  });
  const signers = blocks.flatMap(({ closings }) => closings);
  const perBlock = (members: readonly number[]): number | null => {
    const usedMs = mean(members.map((member) => cpuMs.get(member) ?? 0));
    if (usedMs === null || blocksPerSecond === 0) return null;
    return (usedMs * 1000) / durationMs / blocksPerSecond;
  };
  const committed = Math.round(mean(observers.map((member) => commitsOf(member).length)) ?? 0);
  const allCalls = callsWithin(observation.calls ?? [], observation);
  const calls = allCalls.filter(({ member }) => cpuMs.has(member));
  const figures = {
    blocksPerSecond,
    transactionsPerSecond: rate((block) => block.transactions),
    payloadBitsPerSecond,
    linkShare: linkShareOf(options.topology, payloadBitsPerSecond),
    commitLatencyMs: { p50: quantile(latenciesMs, 0.5), p99: quantile(latenciesMs, 0.99) },
    receiptLatencyMs: options.load === 'even' ? receiptLatencyOf(calls) : null,
    inclusion:
      signers.length > 0 ? sum(signers) / signers.length / (live.length + (observation.faulty ?? 0)) : null,
    cpuMsPerBlock: { leader: perBlock([...leaders]), mean: perBlock(live) },
    blocks: committed,
  };
  const offered =
    options.offered && options.offered * (allCalls.length > 0 ? calls.length / allCalls.length : 1);
  const warnings = loadWarnings(options.load === 'even' ? calls : [], offered, { ...figures, durationMs });
  if (committed < ENOUGH_BLOCKS)
    warnings.unshift(`Too few blocks were committed (${committed}) to trust the figures.`);
  return { ...figures, warnings };
}
