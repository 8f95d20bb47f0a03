import type { Committee } from '../../committee/index.js';
import type { Delivery } from '../../overlay/index.js';
import { HASH_BYTES, present, toHex } from '../../runtime/index.js';
import {
  BATCH_OVERHEAD_BYTES,
  type BatchName,
  type BlockBody,
  blockBodyCodec,
  decodeHead,
  type Head,
  LOG_LIMITS,
  maxBodyCost,
  maxHeaderBytes,
  outlineCodec,
} from '../chain/index.js';
import type { Copy } from './pool.js';

/** A proposal whose batches are named, and those of them that this member has found. */
export class Outline {
  /** The places of the named batches that are still missing, by hash. */
  readonly missing = new Map<string, number>();
  /** The most memory that it comes to hold. */
  readonly bytes: number;
  private readonly copies: (Copy | undefined)[] = [];
  private roomBytes: number;

  private constructor(
    readonly delivery: Delivery,
    readonly head: Head,
    readonly names: readonly BatchName[],
    private readonly rest: BlockBody,
  ) {
    names.forEach(({ hash }, place) => hash.length > 0 && this.missing.set(toHex(hash), place));
    this.roomBytes = head.header.bodyBytes;
    this.bytes = delivery.payload.length + this.roomBytes;
  }

  /** Undefined if it is malformed or past a limit. The block itself is checked once it is rebuilt. */
  static decode(delivery: Delivery, committee: Committee): Outline | undefined {
    const encoded = outlineCodec.decode(delivery.payload);
    if (!encoded || encoded.header.length > maxHeaderBytes(committee.size)) return undefined;
    const { names } = encoded;
    const head = decodeHead(encoded.header);
    const rest = blockBodyCodec.decode(encoded.body);
    if (head?.height !== delivery.round.sequence || !rest || names.length > LOG_LIMITS.batchesPerBlock)
      return undefined;
    const mostNamedBytes = 2 * maxBodyCost(committee.settings) + BATCH_OVERHEAD_BYTES * names.length;
    if (head.header.bodyBytes > encoded.body.length + mostNamedBytes) return undefined;
    const wholeBytes = rest.batches.reduce((sum, { transactions }) => sum + transactions.length, 0);
    if (wholeBytes > 2 * committee.settings.blockBytes) return undefined;
    if (!names.every(({ origin, hash }) => origin < committee.size && [0, HASH_BYTES].includes(hash.length)))
      return undefined;
    const outline = new Outline(delivery, head, names, rest);
    const wholeCount = names.filter(({ hash }) => hash.length === 0).length;
    const addsUp = wholeCount === rest.batches.length && wholeCount + outline.missing.size === names.length;
    return addsUp ? outline : undefined;
  }

  isNamed(place: number): boolean {
    return (this.names[place]?.hash.length ?? 0) > 0;
  }

  originAt(place: number): number {
    return present(this.names[place]).origin;
  }

  copyAt(place: number): Copy | undefined {
    return this.copies[place];
  }

  /** Returns the copy's place, if it was missing. One that would outgrow the block is not the block's. */
  fill(copy: Copy): number | undefined {
    const key = toHex(copy.hash);
    const place = this.missing.get(key);
    const { length } = copy.batch.transactions;
    if (place === undefined || length > this.roomBytes) return undefined;
    this.roomBytes -= length;
    this.missing.delete(key);
    this.copies[place] = copy;
    return place;
  }

  /** Once nothing is missing. */
  body(): Uint8Array {
    const { batches: whole, change } = this.rest;
    let next = 0;
    const batches = this.names.map((_, place) => this.copies[place]?.batch ?? present(whole[next++]));
    return blockBodyCodec.encode({ batches, change });
  }
}
