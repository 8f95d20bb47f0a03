import type { Settings } from '../committee/index.js';
import type { Shape, Topology } from '../topology/index.js';

/** One run, of one shape. Plain data. */
export interface BenchOptions {
  /** Its `payloadBytes` is the block size. A zone without an uplink has unshaped links. */
  readonly topology: Topology & { readonly shape: Shape };
  readonly settings: Pick<Settings, 'blockBytes' | 'commitRule' | 'termBlocks' | 'reshuffle'>;
  readonly transactionBytes: number;
  /** The members that are down from the start. */
  readonly crashed: readonly number[];
  readonly seed: number;
  /** From the first commit until measuring begins. */
  readonly warmupMs: number;
  /** Of the measuring. */
  readonly durationMs: number;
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
  readonly commitLatencyMs: { readonly p50: number | null; readonly p99: number | null };
  readonly inclusion: number | null;
  readonly cpuMsPerBlock: { readonly leader: number | null; readonly mean: number | null };
  /** Committed while measuring. */
  readonly blocks: number;
  /** The most resident memory of any member, in real runs. */
  readonly peakMemoryBytes?: number;
  /** Whole sentences, for what makes the figures doubtful. */
  readonly warnings: readonly string[];
}
