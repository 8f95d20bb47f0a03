import { createHash } from 'node:crypto';
import type { LogApi } from '../../node/api/types.js';

export interface Audit {
  readonly transactions: number;
  /** Every log has the same blocks and transactions, and holds each acknowledged transaction exactly once. */
  readonly logsAgree: boolean;
}

/** Reads each member's own log up to a height of at least 1, waiting for those that are behind. */
export async function auditLogs(
  logs: readonly LogApi[],
  height: number,
  acknowledged: number,
): Promise<Audit> {
  const distinct = new Set<string>();
  let transactions = 0;
  const digestOf = async (log: LogApi, at: number): Promise<string> => {
    const digest = createHash('sha256');
    for await (const block of log.commits({ follow: true })) {
      digest.update(block.hash).update(Buffer.concat(block.transactions));
      if (at === 0) {
        transactions += block.transactions.length;
        for (const transaction of block.transactions) distinct.add(transaction.toString());
      }
      if (block.height >= height) break;
    }
    return digest.digest('hex');
  };
  const digests = new Set(await Promise.all(logs.map(digestOf)));
  return {
    transactions,
    logsAgree: digests.size === 1 && transactions === acknowledged && distinct.size === acknowledged,
  };
}
