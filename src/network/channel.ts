import type { Connection, Stream, StreamMessageEvent } from '@libp2p/interface';
import { decodeHello, type Hello } from './hello.js';
import { encodeRecords, Kind, ProtocolError, RecordReader } from './records.js';
import { widenWindow } from './tuning.js';

/** Many times what a correct peer sends. Past it the peer is read more slowly, and nothing is dropped. */
const RECORDS_PER_SLICE = 500;
const SLICE_MS = 50;

export interface ChannelEvents {
  record(kind: Kind, body: Uint8Array): void;
  /** The stream has room again. */
  drain(): void;
  closed(reason: Error): void;
}

/** Ends a connection unless a stream other than `done`, in Tawa or beside it, uses it. */
export function release(connection: Connection, reason: Error, done?: Stream): void {
  const isUsed = connection.streams.some((stream) => stream !== done && stream.status === 'open');
  if (!isUsed) abortQuietly(connection, reason);
}

/** Never throws. A connection whose streams fail to abort keeps its socket, so it is closed as well. */
export function abortQuietly(target: Pick<Stream, 'abort' | 'close'>, reason: Error): void {
  try {
    target.abort(reason);
  } catch {
    target.close().catch(() => undefined);
  }
}

/** One libp2p stream, as records. It reads the peer's hello, and then nothing until it is attached. */
export class Channel {
  /** Rejects if the channel closes first. */
  readonly greeting: Promise<Hello>;
  /** Resolves with the reason for closing. */
  readonly ended: Promise<Error>;
  /** Set whenever bytes arrive; the owner clears it. */
  heard = false;
  private events: ChannelEvents | undefined;
  private greeted = false;
  private closedFor: Error | undefined;
  private onHello!: (hello: Hello) => void;
  private onEnd!: (reason: Error) => void;
  private readonly reader = new RecordReader((kind, body) => this.onRecord(kind, body));
  /** Bounded by the muxer's window: the stream is paused while anything is left here. */
  private readonly unread: Uint8Array[] = [];
  private offset = 0;
  private slice = { endMs: 0, lastRecord: 0 };
  private rest: NodeJS.Timeout | undefined;

  constructor(
    private readonly stream: Stream,
    readonly connection: Connection,
    windowBytes: number,
  ) {
    this.ended = new Promise((resolve) => (this.onEnd = resolve));
    this.greeting = new Promise((resolve, reject) => {
      this.onHello = resolve;
      void this.ended.then(reject);
    });
    this.greeting.catch(() => undefined);
    stream.addEventListener('message', (event) => this.onMessage(event));
    stream.addEventListener('drain', () => this.events?.drain());
    stream.addEventListener('remoteCloseWrite', () => this.close(new Error('the peer closed the stream')));
    stream.addEventListener('close', ({ error }) => this.close(error ?? new Error('the connection closed')));
    if (stream.status === 'open') this.guarded(() => widenWindow(stream, windowBytes));
    else this.close(new Error('the connection closed'));
  }

  get isOpen(): boolean {
    return !this.closedFor;
  }

  get hasRoom(): boolean {
    return this.isOpen && !this.stream.writableNeedsDrain && this.stream.writeBufferLength === 0;
  }

  /** Tells `closed` at once if an earlier write has ended the channel. */
  attach(events: ChannelEvents): void {
    this.events = events;
    if (this.closedFor) events.closed(this.closedFor);
    else this.readOn();
  }

  write(bytes: Uint8Array): void {
    this.guarded(() => this.stream.send(bytes));
  }

  greet(hello: Uint8Array): void {
    this.write(encodeRecords([{ kind: Kind.hello, body: hello }]));
  }

  close(reason: Error): void {
    if (this.closedFor) return;
    this.closedFor = reason;
    this.unread.length = 0;
    clearTimeout(this.rest);
    this.onEnd(reason);
    abortQuietly(this.stream, reason);
    // Not from inside libp2p's own handling of the close.
    queueMicrotask(() => release(this.connection, reason, this.stream));
    this.events?.closed(reason);
  }

  private onMessage({ data }: StreamMessageEvent): void {
    if (this.closedFor) return;
    this.heard = true;
    if (data instanceof Uint8Array) this.unread.push(data);
    else for (const chunk of data) this.unread.push(chunk);
    this.readOn();
  }

  private readOn(): void {
    const nowMs = performance.now();
    if (nowMs >= this.slice.endMs) {
      this.slice = { endMs: nowMs + SLICE_MS, lastRecord: this.reader.records + RECORDS_PER_SLICE };
    }
    for (let chunk = this.unread[0]; chunk; chunk = this.unread[0]) {
      if (this.greeted && !this.events) return this.setPaused(true);
      if (this.reader.records >= this.slice.lastRecord) {
        clearTimeout(this.rest);
        this.rest = setTimeout(() => this.readOn(), this.slice.endMs - nowMs + 1);
        return this.setPaused(true);
      }
      try {
        this.offset = this.reader.read(chunk, this.offset);
      } catch (error) {
        return this.close(error as Error);
      }
      if (this.offset < chunk.length) continue;
      this.unread.shift();
      this.offset = 0;
    }
    this.setPaused(false);
  }

  private onRecord(kind: Kind, body: Uint8Array): void {
    if (this.events) return this.events.record(kind, body);
    const hello = kind === Kind.hello ? decodeHello(body) : undefined;
    if (!hello) throw new ProtocolError('something other than a hello at the start');
    this.greeted = true;
    this.onHello(hello);
  }

  private setPaused(paused: boolean): void {
    if (paused === (this.stream.readStatus === 'paused')) return;
    this.guarded(() => (paused ? this.stream.pause() : this.stream.resume()));
  }

  private guarded(action: () => void): void {
    if (this.closedFor) return;
    try {
      action();
    } catch (error) {
      this.close(error as Error);
    }
  }
}
