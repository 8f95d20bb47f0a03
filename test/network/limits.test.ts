import { once } from 'node:events';
import { connect, Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { toMultiaddr } from '../../src/network/addresses/address.js';
import { BEAT_MS } from '../../src/network/link.js';
import { encodeMark } from '../../src/network/flow/marks.js';
import { encodeRecords, Kind } from '../../src/network/records.js';
import { epochOf, pair, start, until } from './support.js';

/** Alpha is a member that writes what it likes, at any layer, to beta. */
async function connected() {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  const [a, b] = [await start(alpha, epochs), await start(beta, epochs)];
  await a.transport.measureRoundTripMs(beta.peer);
  const connection = a.node.getConnections()[0]!;
  const { muxer, maConn } = connection as unknown as {
    muxer: { maConn: { send(bytes: Uint8Array): void; maxWriteBufferLength?: number } };
    maConn: { socket: Socket };
  };
  muxer.maConn.maxWriteBufferLength = undefined;
  return {
    alpha,
    beta,
    a,
    b,
    connection,
    stream: connection.streams[0]!,
    noise: muxer.maConn,
    socket: maConn.socket,
  };
}

async function pour(isOpen: () => boolean, send: () => void, times: number) {
  for (let count = 0; count < times && isOpen(); count++) {
    send();
    await new Promise(setImmediate);
  }
}

test('a member that announces an oversized frame is named and cut off', async () => {
  const { b, connection, stream } = await connected();
  stream.send(Buffer.from([Kind.payload, 0xff, 0xff, 0xff]));
  await until(() => connection.status !== 'open');
  expect(b.warnings).toEqual([expect.stringMatching(/refusing alpha: it sent a record of 16777215 bytes/)]);
});

test('an endless yamux frame is not buffered', async () => {
  const { b, noise, connection } = await connected();
  const closed = once(b.node.getConnections()[0]!, 'close');
  noise.send(Buffer.from('0000000000000001ffffffff', 'hex'));
  await pour(
    () => connection.status === 'open',
    () => noise.send(new Uint8Array(60_000)),
    100,
  );
  expect((await closed)[0].error.message).toMatch(/oversized yamux frame/);
});

test('answers do not pile up for a member that pings and never reads', async () => {
  const { b, noise, connection } = await connected();
  const victim = b.node.getConnections()[0]!;
  const closed = once(victim, 'close');
  // Stands in for full kernel buffers, which would take a million pings.
  (victim as unknown as { maConn: { socket: Socket } }).maConn.socket.cork();
  const pings = Buffer.from('000200010000000000000007'.repeat(5000), 'hex');
  await pour(
    () => connection.status === 'open',
    () => noise.send(pings),
    50,
  );
  expect((await closed)[0].error.message).toMatch(/Write buffer length/);
});

test('a flood of tiny frames is read at a bounded rate, and none is lost', async () => {
  const { b, stream } = await connected();
  const startMs = performance.now();
  stream.send(encodeRecords(new Array(5001).fill({ kind: Kind.control, body: Buffer.from('x') })));
  await until(() => b.frames.length === 5001);
  expect(performance.now() - startMs).toBeGreaterThan(400);
});

test('a member keeps only a few connections open', async () => {
  const { beta, a, b } = await connected();
  const address = toMultiaddr({ host: '127.0.0.1', port: beta.port });
  const last = [];
  for (let count = 0; count < 6; count++) last.push(await a.node.dial(address, { force: true }));
  await until(() => last[2]!.status !== 'open');
  expect(b.node.getConnections().length).toBeLessThanOrEqual(3);
});

test('a caller cannot draw out its handshake', async () => {
  const [alpha] = await pair();
  await start(alpha, []);
  const socket = connect(alpha.port, '127.0.0.1').on('error', () => undefined);
  let answers = 0;
  socket.on('data', (data) => (answers += data.length / 4));
  socket.write(`\x13/multistream/1.0.0\n${'\x03/x\n'.repeat(20_000)}`);
  await until(() => socket.destroyed);
  expect(answers).toBeLessThan(5000);
});

test('all that one turn sends to a peer costs one socket write, and the peer writes no window update', async () => {
  const { beta, a, b } = await connected();
  const write = vi.spyOn(Socket.prototype, 'write');
  onTestFinished(() => write.mockRestore());
  for (let turn = 1; turn <= 20; turn++) {
    a.transport.send(beta.peer, 'payload', new Uint8Array(5000));
    for (let vote = 0; vote < 9; vote++) a.transport.send(beta.peer, 'control', new Uint8Array(100));
    await until(() => b.frames.length === turn * 10);
  }
  const sizes = write.mock.calls.map(([data]) => data.length);
  expect(sizes.filter((size) => size > 5900).length).toBe(20);
  // Pings may come between them; a window update has 30 bytes.
  expect(sizes.filter((size) => size <= 30)).toEqual([]);
});

test('a member that acknowledges what it cannot have read is cut off', async () => {
  const { b, connection, stream } = await connected();
  stream.send(encodeRecords([{ kind: Kind.pong, body: encodeMark({ id: 1 }) }]));
  await until(() => connection.status !== 'open');
  expect(b.warnings).toEqual(['refusing alpha: it sent a false pong']);
});

test('a member that talks but acknowledges nothing gets one window, and is then given up', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { alpha, beta, a, b, connection, stream } = await connected();
  stream.send = (
    (send) => (bytes: Uint8Array) =>
      bytes[0] === Kind.pong || send(bytes)
  )(stream.send.bind(stream));
  for (let count = 0; count < 100; count++) b.transport.send(alpha.peer, 'payload', new Uint8Array(20_000));
  await until(() => a.frames.length > 0 && b.transport.uplinkBusyMs('payload') === 0);
  for (let beat = 1; beat <= 30; beat++) {
    a.transport.send(beta.peer, 'control', new Uint8Array(1));
    await until(() => b.frames.length === beat);
    vi.advanceTimersByTime(BEAT_MS);
  }
  expect(a.frames.length).toBeLessThan(5);
  expect(b.about(alpha)?.connected).toBe(true);
  vi.advanceTimersByTime(BEAT_MS);
  await until(() => connection.status !== 'open');
});

test('a payload passes a bulk frame that has begun, and the backlog shows without a shaper', async () => {
  const { beta, a, b } = await connected();
  a.transport.send(beta.peer, 'bulk', new Uint8Array(4 << 20));
  expect(a.transport.uplinkBusyMs('bulk')).toBeGreaterThan(1000);
  expect(a.transport.uplinkBusyMs('payload')).toBeLessThan(1);
  await new Promise(setImmediate);
  a.transport.send(beta.peer, 'payload', new Uint8Array(100_000));
  await until(() => b.frames.length === 2);
  expect(b.frames.map(({ length }) => length)).toEqual([100_000, 4 << 20]);
});
