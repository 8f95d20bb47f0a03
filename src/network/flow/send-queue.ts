import { type Lane, LANES, present } from '../../runtime/index.js';
import { HEADER_BYTES, Kind, type OutgoingRecord } from '../records.js';

/** Just under four full noise messages. A control frame waits for at most one such write. */
const WRITE_BYTES = 4 * 65_519 - 64;
/**
 * The peer's muxer hands over nothing of a write until all of it has come. So a write this large takes no further
 * payload, and a relay can pass one piece on while the next is on its way.
 */
const JOINED_BYTES = 16 << 10;

/** The lanes whose frames are paced, and may be cut into parts. */
export type PacedLane = Exclude<Lane, 'control'>;

interface Queued {
  readonly record: OutgoingRecord;
  /** Its place among the frames for all peers. */
  readonly serial: number;
}

/** What waits for one peer's stream. The caller bounds it. */
export class SendQueue {
  /** Whether the stream's reader takes a payload between the parts of a bulk frame. */
  interleaves = false;
  private readonly lanes: Record<Lane, Queued[]> = { control: [], payload: [], bulk: [] };
  private readonly bytes = { control: 0, payload: 0, bulk: 0 };
  /** How much of each lane's first frame has gone, and whether as a payload. */
  private readonly sentBytes = { payload: 0, bulk: 0 };
  private isBulkApart = false;

  /** @param onGone Hears of each record as it leaves, written or dropped. */
  constructor(private readonly onGone: (lane: Lane, record: OutgoingRecord, written: boolean) => void) {}

  get isEmpty(): boolean {
    return LANES.every((lane) => this.lanes[lane].length === 0);
  }

  /** Undefined if the lane is empty. */
  firstSerial(lane: Lane): number | undefined {
    return this.lanes[lane][0]?.serial;
  }

  unsentBytes(lane: PacedLane): number {
    return this.bytes[lane] - this.sentBytes[lane];
  }

  push(lane: Lane, record: OutgoingRecord, serial: number): void {
    this.lanes[lane].push({ record, serial });
    this.bytes[lane] += record.body.length;
  }

  /** The next write: control records first, then about `pacedBytes` of one lane, whose last frame may be cut. */
  take(wanted: PacedLane | undefined, pacedBytes = Infinity): OutgoingRecord[] {
    const { sentBytes } = this;
    const records: OutgoingRecord[] = [];
    let room = WRITE_BYTES;
    while (room > 0 && this.lanes.control.length > 0) {
      const record = this.remove('control', true);
      records.push(record);
      room -= HEADER_BYTES + record.body.length;
    }
    if (!wanted) return records;
    // A frame that has begun as a payload must end before another can.
    const mustEnd = sentBytes.bulk > 0 && !this.isBulkApart ? 'bulk' : sentBytes.payload > 0 && 'payload';
    const lane = mustEnd || wanted;
    for (let taken = 0; room > 0 && this.lanes[lane].length > 0;) {
      const { record } = present(this.lanes[lane][0]);
      const from = sentBytes[lane];
      // A short rest is not worth a write of its own.
      const fitting = record.body.length - from <= 2 * pacedBytes ? Infinity : pacedBytes;
      const part = record.body.subarray(from, from + Math.min(room, fitting));
      if (part.length === record.body.length) records.push(record);
      else {
        if (lane === 'bulk' && from === 0) this.isBulkApart = this.interleaves;
        const isApart = lane === 'bulk' && this.isBulkApart;
        if (from === 0) records.push({ kind: isApart ? Kind.beginBulk : Kind.begin, body: record.body });
        records.push({ kind: isApart ? Kind.bulkPart : Kind.part, body: part });
      }
      room -= HEADER_BYTES + part.length;
      taken += HEADER_BYTES + part.length;
      sentBytes[lane] += part.length;
      if (sentBytes[lane] < record.body.length) break;
      sentBytes[lane] = 0;
      this.remove(lane, true);
      if (lane !== wanted || taken >= Math.min(JOINED_BYTES, pacedBytes)) break;
    }
    return records;
  }

  /**
   * For a new stream. A frame that began on the old one is lost with it: if it began again, a peer could keep its turn
   * for ever by connecting anew.
   */
  dropBegun(): void {
    for (const lane of ['payload', 'bulk'] as const) {
      if (this.sentBytes[lane] > 0) this.remove(lane, false);
      this.sentBytes[lane] = 0;
    }
  }

  clear(): void {
    this.dropBegun();
    for (const lane of LANES) while (this.lanes[lane].length > 0) this.remove(lane, false);
  }

  private remove(lane: Lane, written: boolean): OutgoingRecord {
    const { record } = present(this.lanes[lane].shift());
    this.bytes[lane] -= record.body.length;
    this.onGone(lane, record, written);
    return record;
  }
}
