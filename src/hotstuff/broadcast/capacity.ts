import type { Committee } from '../../committee/index.js';
import { LIMITS } from '../../overlay/index.js';
import { BATCH_OVERHEAD_BYTES, LOG_LIMITS } from '../chain/index.js';
import type { Peers } from '../peers/index.js';

/** Batches that are not full come this far apart for each receiver, so that a member gets about 125 a second. */
const SPACING_MS = 8;
const PERIOD_MS = { least: 1000, most: 2000 };
/** Until a batch has shown the link's rate: 2 Mbit/s. */
const ASSUMED_BYTES_PER_MS = 250;
const LEAST_BATCH_BYTES = 1024;
/** On a fast link a period's worth would fill the origin's window alone, and hold up its votes while it is sent. */
const BATCHES_PER_WINDOW = 4;
/** However little of the link the leader's pieces leave, batches are sized as if it were this much. */
const LEAST_SHARE = 0.25;

/** Where the transport cannot tell, the link is taken to carry this many times the largest batch so far. */
const GROWTH = 8;

/** An origin may have one more batch named while less than this is uncertified. Pool and mempool both charge for it. */
export function namedBytesOf({ size }: Committee): number {
  return Math.min(LOG_LIMITS.namedBytes / size, LIMITS.peerBytes / 3);
}

/** How often the busiest link sends each byte of a whole batch. */
export function copiesOf({ route: { plan, tree }, epoch }: Peers): number {
  const stripes = epoch.schedule.stripesFor(plan);
  return stripes ? stripes.trees.length / stripes.needed : tree.childrenOf(tree.root).length;
}

/** How much this member can send to all in a period of one or two seconds, as its last batch showed. */
export class Capacity {
  readonly spacingMs: number;
  readonly periodMs: number;
  /** With the whole uplink. */
  periodBytes: number;
  isMeasured = false;
  /** What blocks and votes leave of the uplink. */
  private share = 1;

  constructor(private readonly committee: Committee) {
    const receivers = Math.max(1, committee.size - 1);
    this.spacingMs = Math.min(PERIOD_MS.most, SPACING_MS * receivers);
    this.periodMs = Math.max(PERIOD_MS.least, this.spacingMs);
    this.periodBytes = (ASSUMED_BYTES_PER_MS * this.periodMs) / receivers;
  }

  /** Of a full batch. */
  get batchBytes(): number {
    const { committee } = this;
    const bytes = Math.max(LEAST_BATCH_BYTES, Math.floor(this.periodBytes * this.share));
    const partOfWindow = Math.max(
      LEAST_BATCH_BYTES,
      Math.floor(namedBytesOf(committee) / BATCHES_PER_WINDOW),
    );
    return Math.min(committee.settings.blockBytes, partOfWindow, bytes);
  }

  /** The copies of a batch have added `sendingMs` to the backlog. */
  noteQueued(cost: number, sendingMs: number): void {
    const overheadBytes = 2 * BATCH_OVERHEAD_BYTES;
    this.isMeasured = sendingMs > 0;
    const fitting = this.isMeasured
      ? ((cost + overheadBytes) * this.periodMs) / sendingMs - overheadBytes
      : Math.max(this.periodBytes, GROWTH * cost);
    this.periodBytes = Math.max(LEAST_BATCH_BYTES, Math.min(fitting, LOG_LIMITS.namedBytes));
  }

  /** The lane has drained by `sentMs` in `tookMs`. */
  noteDrained(sentMs: number, tookMs: number): void {
    this.share = tookMs > 0 ? Math.min(1, Math.max(LEAST_SHARE, sentMs / tookMs)) : 1;
  }
}
