/**
 * Repairs to libp2p's layers that their options do not reach. This is the only file that touches their
 * insides. A user's install may bring other versions than Tawa's lock file, so each repair first looks for what it
 * touches, and those that only save time also ask for a tested version. Otherwise the layer is left as it is.
 */
import type { MessageStream, Stream, StreamMuxer, StreamMuxerFactory } from '@libp2p/interface';
import type { Logger } from '../runtime/index.js';
import { installedVersion } from './versions.js';

/** Several times the largest write of a correct peer. */
const MAX_BUFFERED_BYTES = 2 << 20;

/** How long one connection may hold the event loop before the others get their turn. */
const TURN_MS = 4;

const TESTED_UTILS = /^7\.[0-4]\.\d+$/;

/** What each layer is made of, by the packages that lead to it. scripts/check-install.js tries both ends. */
const TESTED = {
  socket: [
    { path: ['@libp2p/tcp'], versions: /^11\.0\.\d+$/ },
    { path: ['@libp2p/tcp', '@libp2p/utils'], versions: TESTED_UTILS },
  ],
  noise: [
    { path: ['@chainsafe/libp2p-noise'], versions: /^17\.0\.\d+$/ },
    { path: ['@chainsafe/libp2p-noise', '@libp2p/utils'], versions: TESTED_UTILS },
  ],
};
type Layer = keyof typeof TESTED;

const SLOWER = 'connections cost more CPU';

/** The packages are the same for every node of a process, so each finding is made and told once. */
const untested = new Map<Layer, string | undefined>();
const skipped = new Set<string>();
let logger: Pick<Logger, 'warn'> | undefined;

/** Without a logger, a repair that is left out becomes a warning of the process. */
export function reportSkippedRepairsTo(listener: Pick<Logger, 'warn'>): void {
  logger = listener;
}

function skip(cause: string, effect: string): false {
  const warning = `A repair to libp2p is left out, since ${cause}: ${effect}`;
  if (skipped.has(warning)) return false;
  skipped.add(warning);
  if (logger) logger.warn({}, warning);
  else process.emitWarning(warning);
  return false;
}

function isTested(layer: Layer): boolean {
  if (!untested.has(layer)) {
    const causes = TESTED[layer].flatMap(({ path, versions }) => {
      const version = installedVersion(path) ?? 'of an unknown version';
      return versions.test(version) ? [] : [`${path.at(-1)} ${version} is untested`];
    });
    untested.set(layer, causes[0]);
  }
  const cause = untested.get(layer);
  return cause === undefined || skip(cause, SLOWER);
}

/** Whether `target` has a value of each type, at paths such as `decoder.buffer`. */
function has(target: object, types: Readonly<Record<string, 'function' | 'number'>>): boolean {
  const step = (value: unknown, key: string): unknown =>
    (value as Record<string, unknown> | undefined)?.[key];
  return Object.entries(types).every(([path, type]) => typeof path.split('.').reduce(step, target) === type);
}

const YAMUX_STREAM = {
  recvWindow: 'number',
  recvWindowCapacity: 'number',
  maxStreamWindowSize: 'number',
  sendWindowUpdate: 'function',
} as const;

interface YamuxStream {
  recvWindow: number;
  recvWindowCapacity: number;
  maxStreamWindowSize: number;
  sendWindowUpdate(): void;
}

/**
 * Yamux starts with a window of 256 KB, and answers every message with a window update, which doubles the
 * cost of a vote. This opens the window at once and renews it a quarter at a time. Other muxers are left alone.
 */
export function widenWindow(stream: Stream, windowBytes: number): void {
  const yamux = stream as unknown as YamuxStream;
  if (!has(stream, YAMUX_STREAM)) {
    if ('sendWindowUpdate' in stream) skip("yamux's streams have changed", 'long links start more slowly');
    return;
  }
  const update = yamux.sendWindowUpdate.bind(yamux);
  stream.maxReadBufferLength = yamux.recvWindow = yamux.maxStreamWindowSize = windowBytes;
  yamux.sendWindowUpdate = () => {
    if (yamux.recvWindowCapacity <= windowBytes * 0.75) update();
  };
  update();
}

/** Noise hands TCP each message in up to five pieces, and TCP makes a system call and a packet of each. */
export function joinWrites(socket: MessageStream): void {
  socket.maxWriteBufferLength = MAX_BUFFERED_BYTES;
  if (!isTested('socket')) return;
  const send = socket.send.bind(socket);
  socket.send = (data) => send(data.subarray());
}

/** Runs `around` in place of the handling of each read. A listener would take the bytes from the handshake. */
export function wrapReads(socket: MessageStream, around: (bytes: number, handle: () => void) => void): void {
  if (!has(socket, { onData: 'function' })) {
    skip("TCP's sockets have changed", "only libp2p's own limits bound a handshake and a peer's turn");
    return;
  }
  const reader = socket as unknown as { onData(data: Uint8Array): void };
  const onData = reader.onData.bind(reader);
  reader.onData = (data) => around(data.byteLength, () => onData(data));
}

/** Node reads up to 2 MB from one socket before it looks at the next, however long that takes to handle. */
export function takeTurns(socket: MessageStream): void {
  const state = socket as MessageStream & Pick<Stream, 'readStatus'>;
  let spentMs = 0;
  let endMs = 0;
  wrapReads(socket, (_bytes, handle) => {
    const startMs = performance.now();
    // After a gap as long as a turn, the others have had theirs.
    if (startMs - endMs > TURN_MS) spentMs = 0;
    handle();
    endMs = performance.now();
    spentMs += endMs - startMs;
    if (spentMs < TURN_MS || state.readStatus !== 'readable') return;
    socket.pause();
    setImmediate(() => {
      spentMs = 0;
      if (socket.status === 'open' && state.readStatus === 'paused') socket.resume();
    });
  });
}

/**
 * Yamux buffers a frame of up to 4 GB before it checks the window, and queues answers without limit for a
 * peer that pings but does not read. Either ends the connection here.
 */
function boundBuffers(encrypted: MessageStream, muxer: StreamMuxer): void {
  encrypted.maxWriteBufferLength = MAX_BUFFERED_BYTES;
  if (!has(muxer, { 'decoder.buffer.byteLength': 'number' })) {
    skip("yamux's decoder has changed", 'a faulty member can make this one buffer a very large frame');
    return;
  }
  const { buffer } = (muxer as unknown as { decoder: { buffer: { byteLength: number } } }).decoder;
  encrypted.addEventListener('message', () => {
    if (buffer.byteLength > MAX_BUFFERED_BYTES) encrypted.abort(new Error('an oversized yamux frame'));
  });
}

const NOISE_STREAM = {
  'decoder.lengthDecoder': 'function',
  decrypt: 'function',
  'handshake.decrypt': 'function',
} as const;

/** Noise ends every read by throwing an error, with its stack, at itself. A length of zero stops it as well. */
function spareErrors(encrypted: MessageStream): void {
  type Decoder = { lengthDecoder(unread: { byteLength: number }): number };
  const { decoder } = encrypted as unknown as { decoder: Decoder };
  const { lengthDecoder } = decoder;
  decoder.lengthDecoder = (unread) => (unread.byteLength < 2 ? 0 : lengthDecoder(unread));
}

/** Noise joins each message's pieces into a buffer for the plain text, which Node's cipher then does not use. */
function spareCopies(encrypted: MessageStream): void {
  type Cipher = { decrypt(message: unknown): unknown };
  const noise = encrypted as unknown as Cipher & { handshake: Cipher };
  noise.decrypt = (message) => noise.handshake.decrypt(message);
}

/** For yamux over noise. A muxer's factory is the one hook that sees both layers. */
export function repairLayers(yamux: StreamMuxerFactory): StreamMuxerFactory {
  const create = yamux.createStreamMuxer.bind(yamux);
  yamux.createStreamMuxer = (encrypted: MessageStream): StreamMuxer => {
    const muxer = create(encrypted);
    boundBuffers(encrypted, muxer);
    if (isTested('noise') && (has(encrypted, NOISE_STREAM) || skip("noise's streams have changed", SLOWER))) {
      spareErrors(encrypted);
      spareCopies(encrypted);
    }
    return muxer;
  };
  return yamux;
}
