export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Never goes back. Its zero means nothing. */
  nowMs(): number;
  after(delayMs: number, action: () => void): Timer;
}

/** A node's Ed25519 public key in hex. Unlike a member's index, it is the same in every epoch. */
export type Peer = string;

/** By priority: no frame queues behind those of a later lane. */
export const LANES = ['control', 'payload', 'bulk'] as const;
export type Lane = (typeof LANES)[number];

/** The largest frame that a transport carries on each lane. */
export const MAX_FRAME_BYTES: Readonly<Record<Lane, number>> = {
  control: 1 << 20,
  payload: 6 << 20,
  bulk: 6 << 20,
};

/** Authenticated frames between admitted peers: in order within a lane, at most once, and without retries. */
export interface Transport {
  /** Returns false if the frame was dropped: the lane is full, or the peer is not admitted or is down. */
  send(peer: Peer, lane: Lane, frame: Uint8Array): boolean;
  /** Sets the one receiver. Nobody changes a frame after sending or receiving it. */
  listen(receiver: (peer: Peer, frame: Uint8Array) => void): void;
  /** Names the peers worth connecting to ahead of need. Others are dialled on the first frame. */
  prefer(peers: readonly Peer[]): void;
  /** How long the uplink needs for what is queued on a lane and those ahead of it; zero if the transport cannot tell. */
  uplinkBusyMs(lane: Exclude<Lane, 'control'>): number;
  /** The bytes on a peer's payload lane that are still this node's to keep. */
  queuedBytes(peer: Peer): number;
}

/** Sets a key, or deletes it if there is no value. */
export interface Change {
  readonly key: string;
  readonly value?: Uint8Array;
}

export interface KeyRange {
  /** Inclusive. */
  readonly from: string;
  /** Exclusive. */
  readonly to: string;
  readonly limit: number;
  readonly reverse?: boolean;
}

/** An ordered map with ASCII keys. A read sees every write that has resolved. */
export interface Storage {
  get(key: string): Promise<Uint8Array | undefined>;
  scan(range: KeyRange): Promise<{ key: string; value: Uint8Array }[]>;
  /**
   * Applies the changes atomically and resolves once they would survive a power failure. Writes take effect
   * and resolve in the order of the calls. After one has failed, every later one fails.
   */
  write(changes: readonly Change[]): Promise<void>;
}

export interface Random {
  /** An integer from 0 up to, but not including, `bound`. */
  below(bound: number): number;
}

export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;

export interface Logger {
  debug(fields: LogFields, message: string): void;
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}

/** A scope without its timers. */
export interface Lifetime {
  readonly stopped: boolean;
  readonly logger: Logger;
  /** Runs work that nobody awaits. It fails only if the member cannot go on. */
  spawn(work: Promise<unknown>): void;
}

export interface Runtime {
  readonly clock: Clock;
  readonly random: Random;
  readonly logger: Logger;
  /** Stops the member: something it cannot work without, such as its disk, has failed. */
  readonly fail: (error: unknown) => void;
}
