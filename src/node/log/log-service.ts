import { checkPossession } from '../../crypto/native.js';
import type { HotStuff } from '../../hotstuff/index.js';
import { present, TawaError } from '../../runtime/index.js';
import {
  Bell,
  type Block,
  checkWhole,
  type CommitsOptions,
  type Epoch,
  type EpochFiles,
  epochFromFiles,
  type LogApi,
  optional,
  orAbort,
  type Receipt,
  showEpoch,
  type SubmitOptions,
} from '../api/index.js';
import { proofDocument, transactionsOf } from './proof-document.js';

const MAX_KEY_CHARACTERS = 128;
const BLOCKS_PER_READ = 64;

export class LogService implements LogApi {
  private readonly committed = new Bell();

  constructor(
    private readonly hotstuff: HotStuff,
    private readonly chain: string,
  ) {
    hotstuff.on('commit', () => this.committed.ring());
  }

  async submit(
    transactions: readonly Uint8Array[],
    { key, acceptOnly, signal }: SubmitOptions = {},
  ): Promise<Receipt[]> {
    if (key && key.length > MAX_KEY_CHARACTERS) {
      throw new TawaError(
        'invalid',
        `the key has ${key.length} characters, but the limit is ${MAX_KEY_CHARACTERS}`,
      );
    }
    if (transactions.length === 0) return [];
    const submission = this.hotstuff.submit(transactions, key || undefined);
    const committed = optional(submission.committed);
    await orAbort(submission.accepted, signal);
    return acceptOnly ? [] : orAbort(committed, signal);
  }

  /** Reads from the store, so a slow reader holds no memory and misses nothing. */
  async *commits({ fromHeight = 0, follow, signal }: CommitsOptions = {}): AsyncIterable<Block> {
    const start = this.hotstuff.status();
    let next = checkWhole(fromHeight, 'the height') || Math.max(1, start.firstHeight);
    while (!signal?.aborted) {
      const last = follow ? this.hotstuff.status().height : start.height;
      if (next > last) {
        if (!follow) return;
        await this.committed.wait(signal);
        continue;
      }
      const blocks = await this.hotstuff.read(next, Math.min(BLOCKS_PER_READ, last - next + 1));
      next = present(blocks.at(-1), 'a committed block').height + 1;
      for (const block of blocks) {
        const { height, epoch, view, hash, proposer } = block;
        yield { height, epoch, view, hash, proposer, transactions: transactionsOf(block) };
      }
    }
  }

  async proof(height: number): Promise<string> {
    if (checkWhole(height, 'the height') === 0) throw new TawaError('invalid', 'heights count from 1');
    const committed = this.hotstuff.status().height;
    if (height > committed) {
      throw new TawaError(
        'not-found',
        `height ${height} is not committed yet: this member is at height ${committed}`,
      );
    }
    const proof = await this.hotstuff.proof(height);
    const [block] = await this.hotstuff.read(height, 1);
    return JSON.stringify(proofDocument(this.chain, present(block, 'a committed block'), proof));
  }

  async approveEpoch(files: EpochFiles): Promise<Epoch> {
    const next = epochFromFiles(files);
    await checkPossession(next.committee);
    await this.hotstuff.approve(next);
    return showEpoch(next);
  }

  close(): void {
    this.committed.close();
  }
}
