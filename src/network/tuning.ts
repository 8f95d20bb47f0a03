/**
 * Repairs to libp2p's layers that their options do not reach. This is the only file that touches their
 * insides; the versions are pinned, so check each repair when one moves.
 */
import type { MessageStream, Stream, StreamMuxer, StreamMuxerFactory } from '@libp2p/interface';

/** Several times the largest write of a correct peer. */
const MAX_BUFFERED_BYTES = 2 << 20;

/** How long one connection may hold the event loop before the others get their turn. */
const TURN_MS = 4;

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
  if (typeof yamux.sendWindowUpdate !== 'function' || typeof yamux.recvWindowCapacity !== 'number') return;
  const update = yamux.sendWindowUpdate.bind(yamux);
  stream.maxReadBufferLength = yamux.recvWindow = yamux.maxStreamWindowSize = windowBytes;
  yamux.sendWindowUpdate = () => {
    if (yamux.recvWindowCapacity <= windowBytes * 0.75) update();
  };
  update();
}

/** Noise hands TCP each message in up to five pieces, and TCP makes a system call and a packet of each. */
export function joinWrites(socket: MessageStream): void {
  const send = socket.send.bind(socket);
  socket.send = (data) => send(data.subarray());
  socket.maxWriteBufferLength = MAX_BUFFERED_BYTES;
}

/** Runs `around` in place of the handling of each read. A listener would take the bytes from the handshake. */
export function wrapReads(socket: MessageStream, around: (bytes: number, handle: () => void) => void): void {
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
  const { buffer } = (muxer as unknown as { decoder: { buffer: { byteLength: number } } }).decoder;
  encrypted.maxWriteBufferLength = MAX_BUFFERED_BYTES;
  encrypted.addEventListener('message', () => {
    if (buffer.byteLength > MAX_BUFFERED_BYTES) encrypted.abort(new Error('an oversized yamux frame'));
  });
}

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
    spareErrors(encrypted);
    spareCopies(encrypted);
    return muxer;
  };
  return yamux;
}
