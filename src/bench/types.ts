import type { Settings } from '../committee/index.js';
import type { Demand, Percentiles, Workload } from '../simulator/measuring/index.js';
import type { Shape, Topology } from '../topology/index.js';

/** One run, of one shape. Plain data. */
export interface BenchOptions extends Demand {
  /** Its `payloadBytes` is the block size. A zone without an uplink has unshaped links. */
  readonly topology: Topology & { readonly shape: Shape };
  readonly settings: Pick<
    Settings,
    'blockBytes' | 'commitRule' | 'termBlocks' | 'reshuffle' | 'certificates' | 'batches'
  >;
  /** Absent where the leader fills its own blocks. */
  readonly workload?: Workload;
  /** The members that are down from the start. */
  readonly crashed: readonly number[];
  readonly seed: number;
  /** From the first commit until measuring begins. */
  readonly warmupMs: number;
  /** Of the measuring. */
  readonly durationMs: number;
  /** Which of those two were asked for. A real run may lengthen the others. */
  readonly given: { readonly warmup: boolean; readonly duration: boolean };
  /** A fixed pipeline depth in place of the measured one. */
  readonly depth?: number;
  /** False gives a plain tree with no closing certificates, as the baseline for their cost. */
  readonly fallback?: boolean;
}

/** What one run measured. A figure is null where the run gave nothing to take it from. */
export interface Figures {
  readonly blocksPerSecond: number;
  readonly transactionsPerSecond: number;
  readonly payloadBitsPerSecond: number;
  /** Of the slowest link; null if no link has a limit. */
  readonly linkShare: number | null;
  readonly commitLatencyMs: Percentiles;
  /** From a submission to its receipt; null where transactions arise at the leader. */
  readonly receiptLatencyMs: Percentiles | null;
  readonly inclusion: number | null;
  readonly cpuMsPerBlock: { readonly leader: number | null; readonly mean: number | null };
  /** Committed while measuring. */
  readonly blocks: number;
  /** The most resident memory of any member, in real runs. */
  readonly peakMemoryBytes?: number;
  /** Whole sentences, for what makes the figures doubtful. */
  readonly warnings: readonly string[];
}

/** A real run may take longer than its options say, and these are the times that it used. */
export type RealFigures = Figures & Pick<BenchOptions, 'warmupMs' | 'durationMs'>;

/** One row of the results: what was run, and what it gave. */
export interface BenchResult extends Figures {
  readonly shape: Shape;
  readonly members: number;
  /** The most children of any member in the first view's tree of votes. */
  readonly fanout: number;
  /** Null if it differs between zones, as `linkBitsPerSecond` is if no link has a limit. */
  readonly rttMs: number | null;
  readonly linkBitsPerSecond: number | null;
  readonly blockBytes: number;
  readonly transactionBytes: number;
  readonly commitRule: Settings['commitRule'];
  readonly termBlocks: number;
  readonly reshuffle: boolean;
  readonly certificates: Settings['certificates'];
  readonly batches: Settings['batches'];
  readonly load: Demand['load'];
  /** Null for as much as the committee takes. */
  readonly offered: number | null;
  /** Null where the pipeline found its own. */
  readonly depth: number | null;
  readonly crashed: number;
  readonly seed: number;
  readonly warmupMs: number;
  readonly durationMs: number;
  /** The link share that the shape would reach if its busiest link carried nothing but payload. */
  readonly limit: number | null;
}

export type Mode = 'simulated' | 'real';

/** Hears how much of a job is done, from 0 to 1. */
export type OnProgress = (fraction: number) => void;
