import { type Lane, type Logger, MAX_FRAME_BYTES, type Peer } from '../runtime/index.js';
import { abortQuietly, type Channel } from './channel.js';
import { Connector, type ConnectorInit, Mismatch } from './connector.js';
import { answerTo, type Outlet, type Scheduler, SendQueue } from './flow/index.js';
import { decodeHello, type Hello } from './hello.js';
import { Kind, kindOf, type OutgoingRecord, PING_BYTES, ProtocolError } from './records.js';

/** The other lanes follow the memory setting. */
const CONTROL_LANE_BYTES = 4 << 20;
/** What a queued frame takes beside its bytes, which bounds the number of small ones. */
const QUEUE_ENTRY_BYTES = 256;

/** Counted in beats, not by the clock, so that a node that was itself paused blames nobody. */
export const BEAT_MS = 1000;
/** A peer that has been sent something is pinged after this long without a word from it, and given up later. */
const PING_BEATS = 4;
const SILENT_BEATS = 8;
/** Otherwise pings only keep the round trip fresh. Most links are idle, and frequent ones would outnumber all frames. */
const ROUTINE_PING_BEATS = 60;
/** A peer that talks but acknowledges nothing for this long is given up too, or its frames would wait for ever. */
const UNACKNOWLEDGED_BEATS = 30;
/** How long frames wait for a dial. The protocol has moved on by then. */
const WAITING_BEATS = 4;
/** A broken or mismatched peer fails again with every dial, and is named only this often. */
const WARNING_BEATS = 60;
/** Of two dials that cross, one may merely close. For this long, that does not replace a mismatch as the cause. */
const MISMATCH_BEATS = 12;
/** A library's error may quote the peer. */
const MAX_REASON_CHARACTERS = 200;

/** Why there is no connection to a peer. */
export interface Outage {
  readonly kind: Mismatch['kind'] | 'connection';
  readonly reason: string;
  /** Since the first failure in a row. */
  readonly seconds: number;
}

export interface PeerStatistics {
  readonly peer: Peer;
  readonly connected: boolean;
  /** Of frames, without the headers of any layer. */
  readonly sentBytes: number;
  readonly receivedBytes: number;
  readonly queuedBytes: number;
  readonly droppedFrames: number;
  /** Of the latest ping on the control lane. */
  readonly roundTripMs?: number;
  /** How the peer's configuration differs from this node's, for as long as that keeps them apart. */
  readonly mismatch?: string;
  /** From a failed dial or a lost connection, until the next connection. */
  readonly outage?: Outage;
  /** The latest epoch that it says it has, while connected. */
  readonly epoch?: number;
}

/** What all links of a transport share. */
export interface LinkContext extends Pick<ConnectorInit, 'self' | 'connections' | 'greeter' | 'caps'> {
  readonly logger: Logger;
  receive(peer: Peer, frame: Uint8Array): void;
  readonly scheduler: Scheduler;
  /** Each calls `arrive` once a frame, or a write, has crossed the shaped link: at once, if it is not shaped there. */
  shapeFrame(peer: Peer, lane: Lane, bytes: number, arrive: () => void): void;
  shapeWrite(peer: Peer, bytes: number, arrive: () => void): void;
}

/** All that a transport holds for one peer. */
export class Link {
  /** Hear of each round trip, and of undefined when the peer proves unreachable. */
  readonly probes = new Set<(roundTripMs: number | undefined) => void>();
  private readonly connector: Connector;
  private readonly sendQueue = new SendQueue((lane, record, written) => this.onGone(lane, record, written));
  private readonly outlet: Outlet;
  private readonly queued = {
    control: { bytes: 0, frames: 0 },
    payload: { bytes: 0, frames: 0 },
    bulk: { bytes: 0, frames: 0 },
  };
  private readonly totals = { sentBytes: 0, receivedBytes: 0, droppedFrames: 0 };
  private channel: Channel | undefined;
  private preferred = false;
  /** Whether a frame was refused during the pause after a failure. */
  private missed = false;
  private closed = false;
  /** Whether the peer has been sent anything since it was last heard. */
  private awaited = false;
  private beats = { open: 0, silent: 0, waiting: 0, unacknowledged: 0, sinceWarning: Infinity };
  private roundTripMs: number | undefined;
  private mismatch: string | undefined;
  private outage: (Omit<Outage, 'seconds'> & { beats: number; beatsSinceReason: number }) | undefined;
  private epoch: number | undefined;
  /** Whether the latest dial was only a `check`, whose failure must cost no frame. */
  private isChecking = false;

  constructor(
    private readonly context: LinkContext,
    readonly peer: Peer,
    private address: string,
    private readonly name: string,
  ) {
    this.outlet = context.scheduler.outletFor(this.sendQueue);
    this.connector = new Connector({
      ...context,
      peer,
      address: () => this.address,
      opened: (channel) => this.onOpened(channel),
      failed: (reason) => this.onFailed(reason),
      rested: () => this.dialIfWanted(),
    });
  }

  get queuedPayloadBytes(): number {
    return this.queued.payload.bytes;
  }

  send(lane: Lane, frame: Uint8Array): boolean {
    const queued =
      frame.length <= MAX_FRAME_BYTES[lane] && this.enqueue(lane, { kind: kindOf(lane), body: frame });
    if (!queued) this.totals.droppedFrames++;
    return queued;
  }

  /** The peer sends the body back, so the time of sending need not be kept. */
  ping(): boolean {
    const body = Buffer.allocUnsafe(PING_BYTES);
    body.writeDoubleBE(performance.now());
    return this.enqueue('control', { kind: Kind.ping, body });
  }

  /** Finds out whether the peer can be reached. The answer shows in `statistics`. */
  check(): void {
    if (this.channel) return void this.ping();
    if (this.preferred || this.connector.isResting || !this.sendQueue.isEmpty) return;
    this.isChecking = true;
    this.connector.forgive();
    this.connector.dial();
  }

  answer(channel: Channel): void {
    void this.connector.answer(channel);
  }

  prefer(preferred: boolean): void {
    this.preferred = preferred;
    this.dialIfWanted();
  }

  /** The admitted epochs have changed. */
  update(address: string): void {
    this.address = address;
    if (this.channel) this.enqueue('control', { kind: Kind.hello, body: this.context.greeter.hello() });
  }

  beat(): void {
    const { beats, channel } = this;
    beats.sinceWarning++;
    if (this.outage) {
      this.outage.beats++;
      this.outage.beatsSinceReason++;
    }
    beats.waiting = channel || this.sendQueue.isEmpty ? 0 : beats.waiting + 1;
    if (beats.waiting > WAITING_BEATS) this.context.scheduler.clear(this.outlet);
    if (!channel) return;
    this.noteHeard();
    if (this.awaited) beats.silent++;
    beats.unacknowledged = this.outlet.awaitsAnswer ? beats.unacknowledged + 1 : 0;
    const isSilent = beats.silent >= SILENT_BEATS;
    if (isSilent || beats.unacknowledged > UNACKNOWLEDGED_BEATS) {
      const reason = new Error(
        isSilent
          ? `silent for ${(SILENT_BEATS * BEAT_MS) / 1000} s`
          : `no acknowledgement for ${(UNACKNOWLEDGED_BEATS * BEAT_MS) / 1000} s`,
      );
      channel.close(reason);
      abortQuietly(channel.connection, reason);
    } else if (beats.open++ % ROUTINE_PING_BEATS === 0 || beats.silent === PING_BEATS) this.ping();
  }

  statistics(): PeerStatistics {
    const { peer, roundTripMs, mismatch, queued, outage, epoch } = this;
    const queuedBytes = queued.control.bytes + queued.payload.bytes + queued.bulk.bytes;
    return {
      peer,
      connected: this.channel !== undefined,
      ...this.totals,
      queuedBytes,
      roundTripMs,
      mismatch,
      outage: outage && {
        kind: outage.kind,
        reason: outage.reason,
        seconds: (outage.beats * BEAT_MS) / 1000,
      },
      epoch,
    };
  }

  close(reason: Error): void {
    this.context.scheduler.rush(this.outlet);
    this.closed = true;
    this.connector.reset(reason);
    this.channel?.close(reason);
    this.giveUp();
  }

  private enqueue(lane: Lane, record: OutgoingRecord): boolean {
    if (!this.channel && this.connector.isResting) {
      this.missed = true;
      if (!this.isChecking) return false;
    } else this.isChecking = false;
    this.noteHeard();
    this.awaited ||= record.kind !== Kind.pong;
    const queued = this.queued[lane];
    const { length } = record.body;
    const mostBytes = lane === 'control' ? CONTROL_LANE_BYTES : this.context.caps.laneBytes;
    if (queued.bytes + length + queued.frames * QUEUE_ENTRY_BYTES > mostBytes) return false;
    queued.bytes += length;
    queued.frames++;
    if (!this.channel) this.connector.dial();
    const { context, outlet } = this;
    context.shapeFrame(
      this.peer,
      lane,
      length,
      () => this.closed || context.scheduler.push(outlet, lane, record),
    );
    return true;
  }

  private noteHeard(): void {
    if (!this.channel?.heard) return;
    this.channel.heard = this.awaited = false;
    this.beats.silent = 0;
  }

  private onGone(lane: Lane, { kind, body }: OutgoingRecord, written: boolean): void {
    this.queued[lane].bytes -= body.length;
    this.queued[lane].frames--;
    if (kind !== kindOf(lane)) return;
    if (written) this.totals.sentBytes += body.length;
    else this.totals.droppedFrames++;
  }

  private dialIfWanted(): void {
    if (this.closed || this.channel || this.connector.isResting || !(this.preferred || this.missed)) return;
    this.missed = this.isChecking = false;
    this.connector.dial();
  }

  private onOpened(channel: Channel): void {
    const { context, outlet, peer } = this;
    const stale = this.channel;
    this.channel = channel;
    this.epoch = undefined;
    stale?.close(new Error('the peer connected anew'));
    this.beats.open = this.beats.silent = this.beats.unacknowledged = 0;
    this.mismatch = this.outage = undefined;
    this.isChecking = false;
    void channel.greeting.then((hello) => this.channel === channel && this.noteEpoch(hello));
    this.context.logger.debug({ peer: this.name, address: this.address }, 'connected to a peer');
    context.scheduler.attach(outlet, {
      get hasRoom() {
        return channel.hasRoom;
      },
      write: (bytes) => context.shapeWrite(peer, bytes.length, () => channel.write(bytes)),
    });
    channel.attach({
      record: (kind, body) => this.onRecord(kind, body),
      drain: () => context.scheduler.wake(outlet),
      closed: (reason) => this.channel === channel && this.onClosed(reason),
    });
  }

  private onClosed(reason: Error): void {
    this.channel = undefined;
    this.context.scheduler.detach(this.outlet);
    this.roundTripMs = this.epoch = undefined;
    if (this.closed) return;
    if (this.beats.open > 1 && !(reason instanceof ProtocolError)) this.connector.forgive();
    else this.connector.rest();
    this.onFailed(reason);
    this.dialIfWanted();
  }

  private onFailed(reason: Error): void {
    if (!this.channel) {
      this.noteOutage(reason);
      this.giveUp();
    }
    const fields = { peer: this.name, address: this.address, reason: reason.message };
    if (reason instanceof Mismatch) this.mismatch = reason.message;
    const serious = reason instanceof Mismatch || reason instanceof ProtocolError;
    if (!serious || this.beats.sinceWarning < WARNING_BEATS) {
      return this.context.logger.debug(fields, 'no connection to a peer');
    }
    this.beats.sinceWarning = 0;
    const fault = reason instanceof Mismatch ? reason.message : `it sent ${reason.message}`;
    this.context.logger.warn(fields, `refusing ${this.name}: ${fault}`);
  }

  private noteOutage(error: Error): void {
    const { outage } = this;
    const kind = error instanceof Mismatch ? error.kind : 'connection';
    const isOutranked = kind === 'connection' && outage && outage.kind !== kind;
    if (isOutranked && outage.beatsSinceReason < MISMATCH_BEATS) return;
    const reason = error.message.slice(0, MAX_REASON_CHARACTERS);
    this.outage = { kind, reason, beats: outage?.beats ?? 0, beatsSinceReason: 0 };
  }

  private noteEpoch({ epochs }: Hello): void {
    const latest = [...epochs.keys()].at(-1);
    this.epoch = latest === undefined ? undefined : Math.max(latest, this.epoch ?? 0);
  }

  private giveUp(): void {
    this.context.scheduler.clear(this.outlet);
    for (const probe of [...this.probes]) probe(undefined);
  }

  private onRecord(kind: Kind, body: Uint8Array): void {
    if (kind === Kind.control || kind === Kind.payload) {
      this.totals.receivedBytes += body.length;
      this.context.receive(this.peer, body);
    } else if (kind === Kind.ping) {
      if (body.length === 0) this.sendQueue.interleaves = true;
      else this.enqueue('control', { kind: Kind.pong, body: answerTo(body, performance.now()) });
    } else if (kind === Kind.pong) {
      this.onPong(body);
    } else {
      const hello = decodeHello(body);
      if (!hello) throw new ProtocolError('a malformed hello');
      const mismatch = this.context.greeter.mismatch(hello);
      if (mismatch !== undefined) throw new Mismatch(mismatch);
      this.noteEpoch(hello);
    }
  }

  private onPong(body: Uint8Array): void {
    // A released peer echoes the offer that it does not understand.
    if (body.length === 0) return;
    if (this.outlet.acknowledge(body)) {
      this.beats.unacknowledged = 0;
      return this.context.scheduler.wake(this.outlet);
    }
    const roundTripMs =
      performance.now() - (body.length === PING_BYTES ? Buffer.from(body).readDoubleBE() : NaN);
    if (!(roundTripMs >= 0 && roundTripMs <= performance.now())) throw new ProtocolError('a false pong');
    this.roundTripMs = roundTripMs;
    for (const probe of [...this.probes]) probe(roundTripMs);
  }
}
