import type { Committee } from '../../committee/index.js';
import { type Certificate, type Cryptography, decodeSigners, type Round } from '../../crypto/index.js';
import { equalBytes, HASH_BYTES, NO_BYTES, present, sha256, toHex } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import type { BlockId, CommittedBlock } from '../types.js';
import { measure, Sequences, unpack } from './batches.js';
import {
  type BlockBody,
  blockBodyCodec,
  type BlockHeader,
  blockHeaderCodec,
  type EncodedBlock,
} from './messages.js';

/** A header with its identity. */
export interface Head extends BlockId {
  readonly header: BlockHeader;
  readonly headerBytes: Uint8Array;
}

export interface Block extends Head {
  readonly body: BlockBody;
  readonly bodyBytes: Uint8Array;
}

export function decodeHeader(bytes: Uint8Array): BlockHeader | undefined {
  return blockHeaderCodec.decode(bytes);
}

export function decodeHead(bytes: Uint8Array): Head | undefined {
  // A copy, since headers outlive the frames that they came in.
  const headerBytes = Buffer.from(bytes);
  const header = decodeHeader(headerBytes);
  if (header?.parent.length !== HASH_BYTES) return undefined;
  return { view: header.view, height: header.height, hash: sha256(headerBytes), header, headerBytes };
}

/** Undefined unless both parts decode and the body is the one that the header names. */
export function decodeBlock(
  cryptography: Pick<Cryptography, 'hash'>,
  encoded: EncodedBlock,
): Block | undefined {
  const head = decodeHead(encoded.header);
  if (head?.header.bodyBytes !== encoded.body.length) return undefined;
  if (!equalBytes(head.header.bodyHash, cryptography.hash(encoded.body))) return undefined;
  const body = blockBodyCodec.decode(encoded.body);
  return body && { ...head, body, bodyBytes: encoded.body };
}

export function headOf({ view, height, hash, header, headerBytes }: Head): Head {
  return { view, height, hash, header, headerBytes };
}

export function idOf({ view, height, hash }: BlockId): BlockId {
  return { view, height, hash };
}

/** A block's votes are those of the round whose sequence is its height. */
export function roundOf(epoch: number, { view, height }: BlockId): Round {
  return { epoch, view, sequence: height, phase: 0 };
}

export function certifiedBy({ round, digest }: Pick<Certificate, 'round' | 'digest'>): BlockId {
  return { view: round.view, height: round.sequence, hash: digest };
}

export function isSameBlock(left: BlockId, right: BlockId): boolean {
  return left.view === right.view && left.height === right.height && equalBytes(left.hash, right.hash);
}

export function endsEpoch({ header }: Head): boolean {
  return header.endHeight === header.height;
}

/** The block that an epoch starts from. It stands in for `last`, the end of the epoch before, and is never sent. */
export function genesisOf(epoch: Epoch, last: Head | undefined): Head {
  const height = last?.height ?? 0;
  const header: BlockHeader = {
    epoch: epoch.committee.epoch,
    view: 0,
    height,
    parent: NO_BYTES,
    proposer: 0,
    bodyHash: NO_BYTES,
    bodyBytes: 0,
    sequencesHash: last?.header.sequencesHash ?? Sequences.of([]).hash,
    closings: [],
    anchor: height,
    lastFilled: height,
    termStart: height,
    failedViews: 0,
    endsTerm: false,
    beacon: NO_BYTES,
    seed: NO_BYTES,
    demoted: [],
    endHeight: 0,
    nextEpoch: NO_BYTES,
  };
  return {
    view: 0,
    height,
    hash: sha256('tawa/1/genesis\0', epoch.hash, last?.hash ?? NO_BYTES),
    header,
    headerBytes: NO_BYTES,
  };
}

/** A valid block as users of the log see it. */
export function toCommitted({ header, hash, body }: Block, committee: Committee): CommittedBlock {
  const batches = body.batches.map(({ origin, sequence, transactions }) => {
    const { count, bytes } = present(measure(transactions), "a committed batch's size");
    return {
      origin: toHex(origin),
      sequence,
      transactionCount: count,
      transactionBytes: bytes,
      transactions: () => unpack(transactions),
    };
  });
  const { epoch, view, height, proposer } = header;
  return {
    epoch,
    view,
    height,
    hash,
    proposer,
    batches,
    get closings(): Certificate[] {
      return header.closings.map((closing) => present(decodeSigners<Certificate>(closing, committee)));
    },
  };
}
