import type { Clock } from '../../runtime/index.js';
import type { Head } from '../chain/index.js';

/**
 * How long a reply may take beyond a round trip. Live pieces wait behind replies, and are fetched again if late. A
 * member that does without broadcasts has none to protect, and its peers are busy with theirs.
 */
const QUEUE_MS = { live: 250, away: 1250 };
/** A longer round trip is a queue, or a peer that stalls. */
const MOST_ROUND_TRIP_MS = 400;
/** The first takes `QUEUE_MS.live` at 2 Mbit/s. */
export const WINDOW_BYTES = { least: 16 << 10, first: 64 << 10, most: 16 << 20 } as const;

/** A request for blocks that is out. */
export interface Flight {
  readonly bytes: number;
  readonly sentAtMs: number;
  readonly arrivedBytesBefore: number;
}

/**
 * Limits the bytes of blocks that are asked for and have not come, to what the downlink brings in a short time.
 * Only blocks that did come quickly widen it, which no peer can feign. A slow reply narrows it by half at most, and
 * not at all if a later request was answered quickly, since the queue was then not this member's.
 */
export class FetchWindow {
  bytes: number = WINDOW_BYTES.first;
  private flyingBytes = 0;
  private arrivedBytes = 0;
  private roundTripMs = MOST_ROUND_TRIP_MS;
  /** The window already reflects the requests that were sent before this. */
  private judgedToMs = -Infinity;
  /** The callers bound how many wait. */
  private readonly waiting: { readonly bytes: number; start(flight: Flight): void }[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly isAway: () => boolean = () => false,
  ) {}

  /** Whether a request fits beside those that are out. A single one always does, however large its block. */
  fits(bytes: number, outBytes: number): boolean {
    return outBytes === 0 || outBytes + bytes / 2 <= this.bytes;
  }

  /** How long a reply of this size should take. */
  expectedMs(bytes: number): number {
    return this.roundTripMs + this.queueMs * Math.max(1, bytes / Math.max(this.bytes, WINDOW_BYTES.first));
  }

  /** Any reply's time. The quickest counts. */
  noteRoundTrip(tookMs: number): void {
    this.roundTripMs = Math.min(this.roundTripMs, tookMs);
  }

  /** Resolves when the request may be sent. Each flight must be ended. */
  enter(bytes: number): Promise<Flight> {
    return new Promise((start) => {
      this.waiting.push({ bytes, start });
      this.admit();
    });
  }

  /** @param arrivedBytes Of blocks that were asked for. Undefined after a refusal, which says nothing of the link. */
  end(flight: Flight, arrivedBytes: number | undefined): void {
    this.flyingBytes -= flight.bytes;
    if (arrivedBytes !== undefined) this.resize(flight, arrivedBytes);
    this.admit();
  }

  private get queueMs(): number {
    return QUEUE_MS[this.isAway() ? 'away' : 'live'];
  }

  private resize({ sentAtMs, arrivedBytesBefore }: Flight, arrivedBytes: number): void {
    const nowMs = this.clock.nowMs();
    const tookMs = Math.max(1, nowMs - sentAtMs);
    const aimMs = this.roundTripMs + this.queueMs;
    this.arrivedBytes += arrivedBytes;
    const carriedBytes = ((this.arrivedBytes - arrivedBytesBefore) * aimMs) / tookMs;
    if (arrivedBytes > 0 && tookMs <= aimMs) {
      this.bytes = Math.min(WINDOW_BYTES.most, Math.max(this.bytes, carriedBytes));
      this.judgedToMs = Math.max(this.judgedToMs, sentAtMs);
    } else if (sentAtMs > this.judgedToMs) {
      this.bytes = Math.max(WINDOW_BYTES.least, this.bytes / 2, Math.min(WINDOW_BYTES.most, carriedBytes));
      this.judgedToMs = nowMs;
    }
  }

  private admit(): void {
    for (let next; (next = this.waiting[0]) && this.fits(next.bytes, this.flyingBytes);) {
      this.waiting.shift();
      this.flyingBytes += next.bytes;
      next.start({ bytes: next.bytes, sentAtMs: this.clock.nowMs(), arrivedBytesBefore: this.arrivedBytes });
    }
  }
}

/** What these blocks take in a reply. */
export function bytesOf(heads: readonly Head[]): number {
  return heads.reduce((sum, { headerBytes, header }) => sum + headerBytes.length + header.bodyBytes, 0);
}
