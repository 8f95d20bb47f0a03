import { present } from '../../runtime/index.js';
import { decodeMark, encodeMark, newMarkId } from './marks.js';
import type { Booking } from './pace.js';
import { PathDelay } from './path-delay.js';

export const LEAST_WINDOW_BYTES = 64 << 10;
/** A window holds what its peer takes in two round trips and this long. */
const SLACK_MS = 200;
const MAX_MARKS = 256;
/** No longer round trip widens a window, or makes an answer without a time look timely. */
const MAX_ROUND_TRIP_MS = 1000;

interface Mark {
  readonly id: number;
  readonly writtenAtMs: number;
  /** The bytes written to the peer up to it, and how many of them were unacknowledged. */
  readonly position: number;
  readonly flyingBytes: number;
  /** Its place in the window of the whole uplink. */
  readonly uplinkPosition: number;
  readonly booking: Booking | undefined;
}

/** How much one stream may hold that its peer has not acknowledged, and when those bytes left the uplink. */
export class PeerWindow {
  /** What the latest answer took, apart from the uplink's queue. */
  answerMs = MAX_ROUND_TRIP_MS;
  private readonly roundTrip = new PathDelay(MAX_ROUND_TRIP_MS);
  /** Counted from how far the peer's clock seemed ahead in its first answer. */
  private readonly wayThere = new PathDelay();
  private firstAheadMs: number | undefined;
  private bytes = LEAST_WINDOW_BYTES;
  private written = 0;
  private marked = 0;
  private acknowledged = 0;
  private readonly marks: Mark[] = [];

  constructor(
    private readonly mostBytes: number,
    private readonly onLeft: (mark: Pick<Mark, 'uplinkPosition' | 'booking'>, leftAtMs: number) => void,
  ) {}

  get isOpen(): boolean {
    const { length } = this.marks;
    return length === 0 || (length < MAX_MARKS && this.written - this.acknowledged < this.bytes);
  }

  get wantsMark(): boolean {
    return this.written - this.marked >= this.bytes / 4;
  }

  get awaitsAnswer(): boolean {
    return this.marks.length > 0;
  }

  noteWritten(bytes: number): void {
    this.written += bytes;
  }

  /** Returns the ping's body. */
  mark(nowMs: number, uplinkPosition: number, booking?: Booking): Uint8Array {
    const id = newMarkId();
    const position = (this.marked = this.written);
    const flyingBytes = position - this.acknowledged;
    this.marks.push({ id, writtenAtMs: nowMs, position, flyingBytes, uplinkPosition, booking });
    return encodeMark({ id });
  }

  /** Returns false if the pong answers no mark. It answers for those before it too. */
  acknowledge(body: Uint8Array, nowMs: number): boolean {
    const answer = decodeMark(body);
    const index = this.marks.findIndex(({ id }) => id === answer?.id);
    if (!answer || index < 0) return false;
    const mark = present(this.marks.splice(0, index + 1).pop());
    const { position, writtenAtMs, flyingBytes, booking } = mark;
    this.acknowledged = position;
    const tookMs = nowMs - writtenAtMs;
    const plannedMs = (booking?.dueMs ?? writtenAtMs) - writtenAtMs;
    let queuedMs = this.roundTrip.note(tookMs, plannedMs, nowMs);
    if (answer.readAtMs !== undefined) {
      // The way back has queues of its own, which the peer's clock leaves out.
      const aheadMs = answer.readAtMs - Math.floor(writtenAtMs);
      const thereMs = (aheadMs - (this.firstAheadMs ??= aheadMs)) | 0;
      queuedMs = Math.min(queuedMs, this.wayThere.note(thereMs, plannedMs, nowMs));
    }
    this.answerMs = Math.min(MAX_ROUND_TRIP_MS, tookMs - queuedMs);
    this.onLeft(mark, writtenAtMs + queuedMs);
    if (!booking) return true;
    const fitting = (flyingBytes * (2 * this.roundTrip.ms + SLACK_MS)) / tookMs;
    const bytes = fitting < flyingBytes ? fitting : Math.max(this.bytes, fitting);
    this.bytes = Math.min(this.mostBytes, Math.max(LEAST_WINDOW_BYTES, bytes));
    return true;
  }
}
