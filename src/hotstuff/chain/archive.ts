import { type Certificate, type Cryptography, decodeSigners } from '../../crypto/index.js';
import { present, TawaError } from '../../runtime/index.js';
import type { CommitProof, CommittedBlock, LogProof } from '../types.js';
import { decodeBlock, decodeHead, toCommitted } from './block.js';
import { firstRecentHeight, type Ledger } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { EncodedBlock, EncodedProof, GetBlocks, Snapshot } from './messages.js';
import { intact } from './records.js';

/** Reads the ledger for users and for peers that are catching up, a bounded amount at a time. */
export class Archive {
  constructor(
    private readonly cryptography: Pick<Cryptography, 'hash'>,
    private readonly ledger: Ledger,
  ) {}

  async read(fromHeight: number, limit: number): Promise<CommittedBlock[]> {
    const { ledger } = this;
    checkHeight(fromHeight);
    ledger.checkHeld(fromHeight);
    const toHeight = Math.min(ledger.state.height, fromHeight + Math.min(limit, LOG_LIMITS.replyBlocks) - 1);
    const heads = await ledger.heads(fromHeight, toHeight);
    const blocks: CommittedBlock[] = [];
    for (let height = fromHeight, bytes = 0; height <= toHeight && bytes < LOG_LIMITS.readBytes; height++) {
      const head = heads[height - fromHeight];
      const encoded = head?.height === height ? await ledger.block(height, head.hash) : undefined;
      if (!encoded) ledger.checkHeld(height);
      const block = intact(encoded && decodeBlock(this.cryptography, encoded), `block ${height}`);
      blocks.push(toCommitted(block, present(ledger.eraOf(block.header.epoch)).epoch.committee));
      bytes += block.bodyBytes.length;
    }
    return blocks;
  }

  async proof(height: number): Promise<LogProof> {
    const { ledger } = this;
    checkHeight(height);
    if (height > ledger.state.height) {
      throw new TawaError(
        'not-found',
        `Block ${height} is not committed: this member's log ends at height ${ledger.state.height}.`,
      );
    }
    ledger.checkHeld(height);
    const proof = await ledger.proof(height);
    const head = intact(decodeHead(present(proof.chain[0])), `block ${height}`);
    const block = await ledger.block(height, head.hash);
    if (!block) ledger.checkHeld(height);
    const changes = ledger.eras.flatMap((era) =>
      era.proof && era.epoch.committee.epoch <= head.header.epoch ? [era.proof] : [],
    );
    return {
      epochs: changes.map((change) => ({ ...change, proof: this.decode(change.proof) })),
      proof: this.decode(proof),
      body: intact(block, `block ${height}`).body,
    };
  }

  /** One proof for a run of blocks within an epoch. Undefined if the first is not held. */
  async logFrom(fromHeight: number): Promise<EncodedProof | undefined> {
    const { ledger } = this;
    if (fromHeight < ledger.firstServedHeight || fromHeight > ledger.state.height) return undefined;
    const epochEnd =
      ledger.eras.find(({ genesis }) => genesis.height >= fromHeight)?.genesis.height ?? Infinity;
    const toHeight = Math.min(ledger.state.height, epochEnd, fromHeight + LOG_LIMITS.replyBlocks - 1);
    const proof = await ledger.proof(toHeight);
    const heads = await ledger.heads(fromHeight, toHeight - 1);
    return { ...proof, chain: [...heads.map((head) => head.headerBytes), ...proof.chain] };
  }

  async blocks({ height, hash, count }: GetBlocks, roomBytes: number): Promise<EncodedBlock[]> {
    const blocks: EncodedBlock[] = [];
    for (
      let next = hash, bytes = 0;
      blocks.length < Math.min(count, LOG_LIMITS.replyBlocks) && bytes < roomBytes;
    ) {
      const block = await this.ledger.block(height - blocks.length, next);
      if (!block) break;
      blocks.push(block);
      bytes += block.header.length + block.body.length;
      next = intact(decodeHead(block.header), 'a header').header.parent;
    }
    return blocks;
  }

  /** Undefined while the log is empty. */
  async snapshot(askersEpoch: number): Promise<Snapshot | undefined> {
    const { ledger } = this;
    const { height, sequences } = ledger.state;
    const { genesis } = ledger.era;
    if (height === 0) return undefined;
    const epochs = ledger.eras.flatMap(({ epoch, proof }) =>
      proof && epoch.committee.epoch > askersEpoch ? [proof] : [],
    );
    const earlier = await ledger.heads(firstRecentHeight(height, genesis.height), height - 1);
    return {
      epochs,
      proof: await ledger.proof(height),
      earlier: earlier.map((head) => head.headerBytes),
      sequences,
    };
  }

  private decode(proof: EncodedProof): CommitProof {
    const { committee } = intact(this.ledger.eraOf(proof.certificate.round.epoch), "a proof's epoch").epoch;
    return {
      ...proof,
      certificate: intact(decodeSigners<Certificate>(proof.certificate, committee), "a proof's certificate"),
    };
  }
}

function checkHeight(height: number): void {
  if (!Number.isSafeInteger(height) || height < 1)
    throw new TawaError('invalid', `Heights start at 1; ${height} is none.`);
}
