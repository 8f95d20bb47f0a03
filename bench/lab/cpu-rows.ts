// The runs in which the CPU sets the pace.
import type { BenchRequest } from '../../src/bench/plan.js';

export interface CpuRow {
  readonly name: string;
  readonly request: BenchRequest & { readonly members: number };
}

export const SMALL_BLOCKS: CpuRow = {
  name: '13 members, unshaped, 32 KB',
  request: {
    members: 13,
    fanout: 3,
    shape: 'tree',
    blockBytes: 32_000,
    transactionBytes: 32,
    warmupMs: 30_000,
    durationMs: 30_000,
  },
};

export const LARGE_BLOCKS: CpuRow = {
  name: '4 members, unshaped, 256 KB',
  request: { members: 4, shape: 'star', blockBytes: 256_000, warmupMs: 15_000, durationMs: 15_000 },
};

/** Its leader handles six times the frames of any other member, and hardly any bytes. */
export const TINY_BLOCKS: CpuRow = {
  name: '7 members, unshaped, 1 KB',
  request: { members: 7, shape: 'star', blockBytes: 1000, warmupMs: 15_000, durationMs: 15_000 },
};

/** A simulated member has no compiler to wait for. */
export const SIMULATED_SPAN = { warmupMs: 1000, durationMs: 3000 };
