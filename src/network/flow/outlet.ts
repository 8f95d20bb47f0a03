import type { Clock } from '../../runtime/index.js';
import type { Pace } from './pace.js';
import { PeerWindow } from './peer-window.js';
import { encodeRecords, Kind, type OutgoingRecord, sizeOf } from '../records.js';
import type { PacedLane, SendQueue } from './send-queue.js';
import type { UplinkWindow, Witness } from './uplink-window.js';

/** What yamux, noise, TCP and IP put around a write, roughly. */
const WRITE_OVERHEAD_BYTES = 100;

/** The writing end of a stream. */
export interface Sink {
  readonly hasRoom: boolean;
  write(bytes: Uint8Array): void;
}

/** One peer's frames on their way into its stream, and the acknowledgements of them. */
export class Outlet implements Witness {
  private stream: { readonly sink: Sink; readonly window: PeerWindow } | undefined;

  /** @param pace Undefined if frames have been paced before they come here. Nothing is acknowledged then. */
  constructor(
    readonly queue: SendQueue,
    private readonly clock: Clock,
    private readonly pace: Pace | undefined,
    private readonly uplink: UplinkWindow,
  ) {}

  get hasRoom(): boolean {
    return this.stream?.sink.hasRoom ?? false;
  }

  get isOpen(): boolean {
    return this.stream !== undefined && this.stream.window.isOpen && this.stream.sink.hasRoom;
  }

  get awaitsAnswer(): boolean {
    return this.stream?.window.awaitsAnswer ?? false;
  }

  get answerMs(): number {
    return this.stream?.window.answerMs ?? 0;
  }

  attach(sink: Sink, windowBytes: number): void {
    const { pace, clock, queue, uplink } = this;
    const window = new PeerWindow(windowBytes, ({ uplinkPosition, booking }, leftAtMs) => {
      uplink.acknowledge(uplinkPosition);
      if (booking) pace?.noteLeft(this, booking, leftAtMs, clock.nowMs());
    });
    this.stream = { sink, window };
    queue.dropBegun();
    queue.interleaves = false;
    // An empty ping offers to read bulk apart, and a mark ahead of all frames finds the path's own round trip.
    const pings = [new Uint8Array(0), ...(pace ? [window.mark(clock.nowMs(), uplink.position)] : [])];
    sink.write(encodeRecords(pings.map((body) => ({ kind: Kind.ping, body }))));
  }

  detach(): void {
    this.stream = undefined;
  }

  /** Returns false if the pong answers no mark. */
  acknowledge(body: Uint8Array): boolean {
    return this.stream?.window.acknowledge(body, this.clock.nowMs()) ?? false;
  }

  probe(): void {
    const { stream, clock, uplink } = this;
    if (!stream) return;
    const body = stream.window.mark(clock.nowMs(), uplink.position);
    stream.sink.write(encodeRecords([{ kind: Kind.ping, body }]));
  }

  /** Makes one write of control records and of the given lane, and returns its size. */
  write(lane?: PacedLane): number {
    const { stream, pace, queue, uplink } = this;
    if (!stream) return 0;
    const { sink, window } = stream;
    const records: OutgoingRecord[] = queue.take(lane, pace?.writeBytes);
    const bytes = sizeOf(records) + WRITE_OVERHEAD_BYTES;
    const nowMs = this.clock.nowMs();
    pace?.book(lane ?? 'control', bytes, nowMs);
    if (pace && lane) {
      window.noteWritten(bytes);
      uplink.noteWritten(bytes);
      if (pace.wantsMark || window.wantsMark)
        records.push({ kind: Kind.ping, body: window.mark(nowMs, uplink.position, pace.mark(nowMs)) });
    }
    sink.write(encodeRecords(records));
    return bytes;
  }
}
