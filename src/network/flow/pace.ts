import { type Lane, present } from '../../runtime/index.js';
import { type Departure, measureRates } from './delivery-rate.js';

/** In bytes a millisecond: 16 Mbit/s before anything is measured, and never under 128 kbit/s. */
const RATE = { first: 2000, least: 16 };
/** How much the kernel is given ahead of time, so that a late timer leaves the link no gap. */
const LEAD_MS = 25;
/** A write takes the link about this long. */
const WRITE_MS = 20;
const LEAST_WRITE_BYTES = 4 << 10;
/** A mark follows this much of the link's time, or every write while they queue. Few bytes are not worth one. */
const MARK = { everyMs: 35, leastBytes: 16 << 10 };
/** Bytes that leave later than this stood in a queue. Less is the scatter of busy machines. */
export const LATE_MS = 20;
/** The rate is reconsidered when the writes of this long have been answered. */
const ROUND_MS = 100;
/** By what share a timely round raises the rate: little after a queue, then more, and sooner if writes leave early. */
const STEP = { least: 0.015, growth: 1.15, earlyGrowth: 1.4, most: 1 };
/** A rise is answered for only a round later, and may queue this much until then. Far peers thus raise it slowly. */
const RISE_QUEUE_MS = 120;
/** A sender that waits for the uplink to fall idle keeps it this busy, though no frame of its ever waits here. */
const FULL_SHARE = 0.7;
/**
 * A delay at one peer alone, or one that does not grow with what is written, may be no queue at this member's uplink.
 * It costs at most this share of the rate.
 */
const DOUBTFUL_CUT = 0.1;
/** To drain a queue, writes are spaced wider by at most this share. It is all that one late peer can cost the others. */
const MOST_STRETCH = 1 / 3;
/** Measured rates scatter, so a cut goes no deeper than would drain the queue in this time, nor than this share. */
const CUT = { drainMs: 500, most: 0.75 };
/**
 * Control frames put the next paced write off by at most this. They carry no marks, so if they could take all of an
 * estimate that is too low, nothing would ever raise it.
 */
const MOST_CONTROL_MS = 100;
const KEPT_DEPARTURES = 16;

/** A write's place among all that the uplink has been given. */
export interface Booking {
  readonly position: number;
  readonly writtenAtMs: number;
  /** When it should have left. */
  readonly dueMs: number;
  /** How much queue had been drained by then. */
  readonly drainedMs: number;
}

/**
 * When the uplink can take another write. Writes are spaced by an estimate of its rate, which rises while they leave
 * in time, and falls to the measured rate when they queue. The spacing never waits for an answer, and the estimate
 * follows the median peer, so a minority that answers late or never can neither stop nor rush it.
 */
export class Pace {
  bytesPerMs = RATE.first;
  private readonly freeAtMs = { payload: 0, bulk: 0 };
  private position = 0;
  private markedPosition = 0;
  /** Booked for control frames since the uplink was idle or took a paced write. */
  private controlMs = 0;
  private step = STEP.most;
  /** The queue that is still to be drained. */
  private excessMs = 0;
  private drainedMs = 0;
  private lateMs = 0;
  /** The latest rate that two peers bore out. */
  private agreedBytesPerMs = RATE.first;
  private round = newRound(0);
  private witnesses: { readonly verdict: Verdict; first: object | undefined } = {
    verdict: 'timely',
    first: undefined,
  };
  private readonly departures: (Departure & { readonly answeredAtMs: number })[] = [];

  /** @param peers How many are connected. */
  constructor(private readonly peers: () => number) {}

  get writeBytes(): number {
    return Math.max(LEAST_WRITE_BYTES, Math.ceil(this.bytesPerMs * WRITE_MS));
  }

  get wantsMark(): boolean {
    const everyMs = this.lateMs > LATE_MS ? WRITE_MS / 2 : MARK.everyMs;
    return this.position - this.markedPosition >= Math.max(MARK.leastBytes, this.bytesPerMs * everyMs);
  }

  /** Until the next write may go. */
  waitMs(nowMs: number): number {
    return this.freeAtMs.bulk - nowMs - LEAD_MS;
  }

  /** How long the uplink needs for what it has been given of a lane and those ahead of it, and for `bytes` more. */
  busyMs(lane: Exclude<Lane, 'control'>, bytes: number, nowMs: number): number {
    return Math.max(0, this.freeAtMs[lane] - nowMs) + bytes / this.bytesPerMs;
  }

  book(lane: Lane, bytes: number, nowMs: number): void {
    const { freeAtMs } = this;
    if (lane !== 'control' || freeAtMs.bulk <= nowMs) this.controlMs = 0;
    let durationMs = bytes / this.bytesPerMs;
    if (lane === 'control') {
      durationMs = Math.min(durationMs, MOST_CONTROL_MS - this.controlMs);
      this.controlMs += durationMs;
    }
    const stretchMs = Math.min(this.excessMs, durationMs * MOST_STRETCH);
    this.excessMs -= stretchMs;
    this.drainedMs += stretchMs;
    this.position += bytes;
    this.round.bookedMs += durationMs;
    freeAtMs.bulk = Math.max(freeAtMs.bulk, nowMs) + durationMs + stretchMs;
    if (lane !== 'bulk') freeAtMs.payload = Math.max(freeAtMs.payload, nowMs) + durationMs;
  }

  /** Of the latest write, whose peer is asked to acknowledge it. */
  mark(nowMs: number): Booking {
    this.markedPosition = this.position;
    return {
      position: this.position,
      writtenAtMs: nowMs,
      dueMs: this.freeAtMs.bulk,
      drainedMs: this.drainedMs,
    };
  }

  /** Frames had to wait: for the pace, or for their peers' windows. */
  noteHeld(by: 'pace' | 'windows'): void {
    this.round.heldBy[by] = true;
  }

  /** @param leftAtMs When the write left the uplink, to judge by the peer's answer. */
  noteLeft(peer: object, booking: Booking, leftAtMs: number, nowMs: number): void {
    const { position, writtenAtMs, dueMs, drainedMs } = booking;
    const { round, departures } = this;
    // If a later write had been answered by then, this one waited on its own path or at its peer.
    if (departures.some((other) => other.position > position && other.answeredAtMs < leftAtMs)) return;
    const before = departures.findLastIndex((other) => other.position < position);
    departures.splice(before + 1, 0, { position, writtenAtMs, leftAtMs, answeredAtMs: nowMs });
    if (departures.length > KEPT_DEPARTURES) departures.shift();
    const { answers = 0, lateMs: meanMs = 0 } = round.peers.get(peer) ?? {};
    const stillLateMs = leftAtMs - dueMs - (this.drainedMs - drainedMs);
    round.peers.set(peer, { answers: answers + 1, lateMs: meanMs + (stillLateMs - meanMs) / (answers + 1) });
    if (writtenAtMs < round.startMs + ROUND_MS) return;
    const byPeer = [...round.peers.values()].map((each) => each.lateMs).sort((left, right) => left - right);
    const lateMs = present(byPeer[(byPeer.length - 1) >> 1]);
    this.excessMs = 0;
    if (lateMs > LATE_MS) this.slowDown(lateMs);
    else if (present(byPeer[byPeer.length >> 1]) <= LATE_MS)
      this.speedUp(lateMs, nowMs - round.startMs, nowMs - writtenAtMs);
    this.lateMs = lateMs;
    this.round = newRound(nowMs);
  }

  private speedUp(lateMs: number, roundMs: number, answerMs: number): void {
    const { heldBy, bookedMs } = this.round;
    if (this.isAgreed('timely')) this.agreedBytesPerMs = this.bytesPerMs;
    const isQueueGrowing = lateMs > Math.max(-LEAD_MS, this.lateMs) + LATE_MS / 2;
    if (isQueueGrowing) this.step = Math.max(STEP.least, this.step / 2);
    else if (heldBy.pace || bookedMs > FULL_SHARE * roundMs) {
      this.bytesPerMs *= 1 + Math.min(this.step, RISE_QUEUE_MS / (answerMs + ROUND_MS));
      this.step = Math.min(STEP.most, this.step * (lateMs < -LEAD_MS / 2 ? STEP.earlyGrowth : STEP.growth));
    }
  }

  private slowDown(lateMs: number): void {
    this.excessMs = lateMs;
    const isAgreed = this.isAgreed('late');
    const rates = measureRates(this.departures);
    if (!rates) return;
    const isFull = rates.left < 0.95 * rates.written || this.round.heldBy.windows;
    this.step = isFull ? STEP.least : Math.max(STEP.least, this.step / 2);
    const least = Math.max(
      (1 - Math.min(CUT.most, lateMs / CUT.drainMs)) * this.bytesPerMs,
      isFull && isAgreed ? 0 : (1 - DOUBTFUL_CUT) * this.agreedBytesPerMs,
    );
    this.bytesPerMs = Math.min(this.bytesPerMs, Math.max(RATE.least, least, rates.left));
    if (isFull && isAgreed) this.agreedBytesPerMs = this.bytesPerMs;
  }

  /** Whether a second peer bears the round's verdict out, in it or in the rounds before that had the same. */
  private isAgreed(verdict: Verdict): boolean {
    if (this.witnesses.verdict !== verdict) this.witnesses = { verdict, first: undefined };
    const { witnesses } = this;
    for (const [peer, { lateMs }] of this.round.peers) {
      if (lateMs > LATE_MS !== (verdict === 'late')) continue;
      if ((witnesses.first ??= peer) === peer) continue;
      witnesses.first = peer;
      return true;
    }
    return this.peers() < 2;
  }
}

type Verdict = 'timely' | 'late';

interface Round {
  readonly startMs: number;
  bookedMs: number;
  /** Each peer's mean, less what has been drained since. */
  readonly peers: Map<object, { readonly answers: number; readonly lateMs: number }>;
  readonly heldBy: { pace: boolean; windows: boolean };
}

function newRound(startMs: number): Round {
  return { startMs, bookedMs: 0, peers: new Map(), heldBy: { pace: false, windows: false } };
}
