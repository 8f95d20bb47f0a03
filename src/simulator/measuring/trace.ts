import type { CommittedBlock } from '../../hotstuff/index.js';
import { toHex } from '../../runtime/index.js';
import type { HotStuffCluster } from '../cluster/index.js';

/** What measuring needs of a committed block. Plain JSON, so that it can cross between processes. */
export interface BlockSummary {
  readonly height: number;
  readonly hash: string;
  readonly view: number;
  readonly proposer: number;
  readonly transactions: number;
  readonly payloadBytes: number;
  /** How many signed each closing certificate that it carries. */
  readonly closings: readonly number[];
}

export function summarize(block: CommittedBlock): BlockSummary {
  const { height, view, proposer, batches } = block;
  return {
    height,
    hash: toHex(block.hash),
    view,
    proposer,
    transactions: batches.reduce((sum, batch) => sum + batch.transactionCount, 0),
    payloadBytes: batches.reduce((sum, batch) => sum + batch.transactionBytes, 0),
    closings: block.closings.map(({ signers }) => signers.size),
  };
}

export interface Commit {
  readonly atMs: number;
  readonly block: BlockSummary;
}

/** When each block was proposed, and when each member committed it, on one clock. */
export class Trace {
  /** By member, in order. */
  readonly commits = new Map<number, Commit[]>();
  private readonly proposals = new Map<string, number>();
  private readonly blocks = new Map<string, BlockSummary>();

  proposal(hash: string, atMs: number): void {
    if (!this.proposals.has(hash)) this.proposals.set(hash, atMs);
  }

  commit(member: number, summary: BlockSummary, atMs: number): void {
    const block = this.blocks.get(summary.hash) ?? summary;
    this.blocks.set(block.hash, block);
    if (!this.commits.get(member)?.push({ atMs, block })) this.commits.set(member, [{ atMs, block }]);
  }

  proposedAtMs(block: BlockSummary): number | undefined {
    return this.proposals.get(block.hash);
  }
}

/** Records a cluster's proposals and commits from now on. */
export function traceOf(cluster: HotStuffCluster): Trace {
  const trace = new Trace();
  cluster.on('proposal', ({ event }) => trace.proposal(toHex(event.hash), cluster.nowMs));
  cluster.on('commit', ({ id, event }) => trace.commit(id, summarize(event), cluster.nowMs));
  return trace;
}
