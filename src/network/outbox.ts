import { type Lane, present } from '../runtime/index.js';
import { encodeRecords, HEADER_BYTES, Kind, type OutgoingRecord } from './records.js';

/** Just under four full noise messages. A control frame waits for at most one such write. */
const WRITE_BYTES = 4 * 65_519 - 64;
/**
 * The peer's muxer hands over nothing of a write until all of it has come. So a write this large takes no further
 * payload, and a relay can pass one piece on while the next is on its way.
 */
const JOINED_BYTES = 16 << 10;

/** What waits for one peer's stream. The caller bounds it. */
export class Outbox {
  private readonly lanes: Record<Lane, OutgoingRecord[]> = { control: [], payload: [] };
  /** How much of the first payload has gone. */
  private sentBytes = 0;

  /** @param onGone Hears of each record as it leaves, written or dropped. */
  constructor(private readonly onGone: (lane: Lane, record: OutgoingRecord, written: boolean) => void) {}

  get isEmpty(): boolean {
    return this.lanes.control.length + this.lanes.payload.length === 0;
  }

  push(lane: Lane, record: OutgoingRecord): void {
    this.lanes[lane].push(record);
  }

  /** The next write: control records first, then payloads, of which the last may be cut. */
  take(): Uint8Array {
    const { control, payload } = this.lanes;
    const records: OutgoingRecord[] = [];
    let room = WRITE_BYTES;
    while (room > 0 && control.length > 0) {
      const record = present(control.shift());
      records.push(record);
      room -= HEADER_BYTES + record.body.length;
      this.onGone('control', record, true);
    }
    while (room > 0 && payload.length > 0) {
      const record = present(payload[0]);
      const part = record.body.subarray(this.sentBytes, this.sentBytes + room);
      if (part.length === record.body.length) records.push(record);
      else {
        if (this.sentBytes === 0) records.push({ kind: Kind.begin, body: record.body });
        records.push({ kind: Kind.part, body: part });
      }
      room -= HEADER_BYTES + part.length;
      this.sentBytes += part.length;
      if (this.sentBytes < record.body.length) break;
      this.rewind();
      this.onGone('payload', present(payload.shift()), true);
      if (WRITE_BYTES - room >= JOINED_BYTES) break;
    }
    return encodeRecords(records);
  }

  /** For a new stream, whose reader has seen no part of the first payload. */
  rewind(): void {
    this.sentBytes = 0;
  }

  clear(): void {
    this.rewind();
    for (const lane of ['control', 'payload'] as const) {
      for (const record of this.lanes[lane].splice(0)) this.onGone(lane, record, false);
    }
  }
}
