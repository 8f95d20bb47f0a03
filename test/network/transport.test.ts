import { randomBytes } from 'node:crypto';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Libp2pTransport, type TransportComponents } from '../../src/network/index.js';
import { BEAT_MS, Link } from '../../src/network/link.js';
import { MAX_FRAME_BYTES, memoryCaps, sha256, toHex } from '../../src/runtime/index.js';
import { epochOf, identity, pair, proxyTo, recordingLogger, start, until } from './support.js';

const text = (value: unknown) => Buffer.from(String(value));
const digest = (frame: Uint8Array) => toHex(sha256(frame));

async function startPair() {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  return { alpha, beta, epochs, a: await start(alpha, epochs), b: await start(beta, epochs) };
}

test('frames sent while dialling arrive whole and in order, at every size up to the limit', async () => {
  const { alpha, beta, a, b } = await startPair();
  const sizes = [0, 1, 1199, 65_519, 262_012, 262_013, MAX_FRAME_BYTES.payload, 7];
  const frames = sizes.map((size) => randomBytes(size));
  for (const frame of frames) expect(a.transport.send(beta.peer, 'payload', frame)).toBe(true);
  await until(() => b.frames.length === frames.length);
  expect(b.frames.map(digest)).toEqual(frames.map(digest));
  const bytes = sizes.reduce((sum, size) => sum + size);
  expect(a.about(beta)).toMatchObject({ connected: true, sentBytes: bytes, droppedFrames: 0 });
  expect(b.about(alpha)).toMatchObject({ receivedBytes: bytes });
  expect(a.transport.send(beta.peer, 'control', new Uint8Array(MAX_FRAME_BYTES.control + 1))).toBe(false);
});

test('a vote overtakes the payloads queued before it', async () => {
  const { beta, a, b } = await startPair();
  for (let count = 0; count < 3; count++) a.transport.send(beta.peer, 'payload', new Uint8Array(1 << 20));
  a.transport.send(beta.peer, 'control', text('vote'));
  await until(() => b.frames.length === 4);
  expect(b.frames.map(({ length }) => length)).toEqual([4, 1 << 20, 1 << 20, 1 << 20]);
});

test('members that all dial each other at once lose no frame and keep one connection a pair', async () => {
  const members = await Promise.all([0, 1, 2, 3, 4, 5].map((index) => identity(`member-${index}`)));
  const nodes = await Promise.all(members.map((member) => start(member, [epochOf(members)])));
  nodes.forEach(({ transport }, from) =>
    members.forEach(({ peer }) => transport.send(peer, 'control', text(from))),
  );
  await until(() =>
    nodes.every(({ frames, node }) => frames.length === 5 && node.getConnections().length === 5),
  );
  expect(nodes[0]!.texts().sort()).toEqual(['1', '2', '3', '4', '5']);
});

test('a preferred peer is connected when it starts late, and again after it restarts', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  const a = await start(alpha, epochs);
  a.transport.prefer([beta.peer]);
  await until(() => !a.transport.send(beta.peer, 'control', text('too early')));
  for (const life of [1, 2]) {
    const b = await start(beta, epochs);
    await until(() => a.about(beta)?.connected);
    a.transport.send(beta.peer, 'control', text(life));
    await until(() => b.texts().includes(String(life)));
    await b.node.stop();
    await until(() => !a.about(beta)?.connected);
  }
});

test.each([0, 1])(
  'a restarted peer replaces the connection that its last life left behind (%i)',
  async (order) => {
    const [alpha, beta] = order ? await pair() : (await pair()).reverse();
    const proxy = await proxyTo(beta!);
    const epochs = [epochOf([alpha!, beta!])];
    const [a, before] = [await start(alpha!, epochs), await start(beta!, epochs)];
    await a.transport.measureRoundTripMs(beta!.peer);
    proxy.freeze();
    await before.node.stop();
    const after = await start(beta!, epochs);
    expect(a.about(beta!)?.connected).toBe(true);
    after.transport.send(alpha!.peer, 'control', text('back'));
    await until(() => a.frames.length === 1);
    a.transport.send(beta!.peer, 'control', text('welcome'));
    await until(() => after.frames.length === 1 && a.node.getConnections().length === 1);
    expect([...a.texts(), ...after.texts()]).toEqual(['back', 'welcome']);
  },
);

test('a peer that stops reading holds a bounded queue, delays nobody else, and is dialled anew', async () => {
  const [alpha, beta, gamma] = [...(await pair()), await identity('gamma')];
  const proxy = await proxyTo(beta);
  const epochs = [epochOf([alpha, beta, gamma])];
  const [a, b, c] = [await start(alpha, epochs), await start(beta, epochs), await start(gamma, epochs)];
  a.transport.prefer([beta.peer]);
  await until(() => a.about(beta)?.roundTripMs);
  const [stale] = a.node.getConnections();
  proxy.freeze();
  const block = new Uint8Array(1 << 20);
  let accepted = 0;
  for (let turn = 0; turn < 100; turn++) {
    if (a.transport.send(beta.peer, 'payload', block)) accepted += block.length;
    await new Promise(setImmediate);
  }
  expect(accepted).toBeLessThanOrEqual(memoryCaps().laneBytes + (5 << 20));
  expect(a.transport.send(beta.peer, 'control', text('its own lane'))).toBe(true);
  a.transport.send(gamma.peer, 'payload', block);
  await until(() => c.frames.length === 1);

  await until(() => stale!.status !== 'open' && a.about(beta)?.connected);
  a.transport.send(beta.peer, 'payload', text('healed'));
  await until(() => b.texts().includes('healed'));
});

test('an idle link is not pinged every few seconds, and stays open', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { a, beta } = await startPair();
  await a.transport.measureRoundTripMs(beta.peer);
  const ping = vi.spyOn(Link.prototype, 'ping');
  onTestFinished(() => ping.mockRestore());
  for (let beat = 0; beat < 30; beat++) {
    vi.advanceTimersByTime(BEAT_MS);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  expect(ping.mock.calls.length).toBeLessThanOrEqual(4);
  expect(a.about(beta)?.connected).toBe(true);
});

test('a joining node gets in once the members admit its epoch, and a dropped member is cut off', async () => {
  const [alpha, joiner] = await pair();
  const [first, second] = [epochOf([alpha]), epochOf([alpha, joiner], { epoch: 1 })];
  const [a, j] = [await start(alpha, [first]), await start(joiner, [first])];
  expect(await j.transport.measureRoundTripMs(alpha.peer)).toBeUndefined();
  expect(a.transport.send(joiner.peer, 'control', text('no'))).toBe(false);
  expect([a.transport.statistics(), a.node.getConnections()]).toEqual([[], []]);

  j.transport.prefer([alpha.peer]);
  a.transport.admit([first, second]);
  await until(() => j.about(alpha)?.connected);
  a.transport.admit([epochOf([alpha], { epoch: 2 })]);
  await until(() => !j.about(alpha)?.connected);
  expect(a.transport.statistics()).toEqual([]);
});

test('a contact is reached by its DNS name although no epoch lists it', async () => {
  const [alpha, beta] = await pair();
  const [a, b] = [await start(alpha, []), await start(beta, [epochOf([alpha, beta], { epoch: 5 })])];
  a.transport.admit([epochOf([alpha])], [{ peer: beta.peer, address: `localhost:${beta.port}` }]);
  a.transport.send(beta.peer, 'control', text('hello'));
  await until(() => b.frames.length === 1);
  expect(b.texts()).toEqual(['hello']);
});

test.each([
  [{ chain: 'other' }, /another chain/],
  [{ config: 'other' }, /committee or topology for epoch 0 differs/],
])('both sides name a mismatch, once, and exchange no frame (%j)', async (difference, message) => {
  const [alpha, beta] = await pair();
  const a = await start(alpha, [epochOf([alpha, beta])]);
  const b = await start(beta, [epochOf([alpha, beta], difference)]);
  a.transport.prefer([beta.peer]);
  for (let dial = 0; dial < 3; dial++) {
    await until(() => a.transport.send(beta.peer, 'control', text('frame')));
    await until(() => a.about(beta)?.queuedBytes === 0);
  }
  expect([a.warnings, b.warnings]).toEqual([
    [expect.stringMatching(message)],
    [expect.stringMatching(message)],
  ]);
  expect(a.about(beta)?.mismatch).toMatch(message);
  expect(b.frames).toEqual([]);
});

test('a mismatch in an epoch that is installed later is named too', async () => {
  const { alpha, beta, epochs, a, b } = await startPair();
  a.transport.prefer([beta.peer]);
  await until(() => a.about(beta)?.connected);
  a.transport.admit([...epochs, epochOf([alpha, beta], { epoch: 1 })]);
  b.transport.admit([...epochs, epochOf([alpha, beta], { epoch: 1, config: 'other' })]);
  await until(() => a.warnings.length + b.warnings.length === 2);
  expect(a.warnings[0]).toMatch(/refusing beta: .* epoch 1 differs/);
});

test('a node with another key at a member’s address is named', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  await start({ ...(await identity('impostor')), listen: beta.listen }, epochs);
  const a = await start(alpha, epochs);
  expect(await a.transport.measureRoundTripMs(beta.peer)).toBeUndefined();
  expect(a.warnings).toEqual(['refusing beta: a node with another key answers at its address']);
});

test('peers that come and go leave nothing behind, even when closing throws', async () => {
  const [alpha] = await pair();
  const a = await start(alpha, []);
  for (let epoch = 0; epoch < 4; epoch++) {
    const visitor = await identity(`visitor-${epoch}`);
    const epochs = [epochOf([alpha, visitor], { epoch })];
    const v = await start(visitor, epochs);
    a.transport.admit(epochs);
    expect(await a.transport.measureRoundTripMs(visitor.peer)).toBeGreaterThan(0);
    for (const stream of a.node.getConnections().flatMap(({ streams }) => streams)) {
      stream.abort = () => {
        throw new Error('closing failed');
      };
    }
    a.transport.admit([epochOf([alpha], { epoch })]);
    await until(() => a.node.getConnections().length === 0);
    await v.node.stop();
  }
  expect(a.transport.statistics()).toEqual([]);
});

test('the transport works as a service of a libp2p node with default settings', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  const embedded = await createLibp2p({
    privateKey: beta.privateKey,
    addresses: { listen: [`/ip4/127.0.0.1/tcp/${beta.port}`] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: {
      tawa: (components: TransportComponents) => new Libp2pTransport(components, recordingLogger()),
    },
  });
  onTestFinished(() => embedded.stop());
  const { tawa } = embedded.services;
  tawa.admit(epochs);
  tawa.listen((peer, frame) => tawa.send(peer, 'payload', frame));

  const outsider = await start(await identity('outsider'), epochs);
  expect(await outsider.transport.measureRoundTripMs(beta.peer)).toBeUndefined();
  expect(tawa.statistics()).toEqual([]);

  const a = await start(alpha, epochs);
  const frame = randomBytes(MAX_FRAME_BYTES.payload);
  a.transport.send(beta.peer, 'payload', frame);
  await until(() => a.frames.length === 1);
  expect(digest(a.frames[0]!)).toBe(digest(frame));
});

test('a shaped link is never faster than its rate and its delay', async () => {
  const [alpha, beta] = await pair();
  const epochs = [epochOf([alpha, beta])];
  const shaping = { bitsPerSecond: 8e6, pathTo: () => ({ delayMs: 20 }) };
  const [a, b] = [await start(alpha, epochs, shaping), await start(beta, epochs, shaping)];
  expect(await a.transport.measureRoundTripMs(beta.peer)).toBeGreaterThanOrEqual(40);
  const startMs = performance.now();
  a.transport.send(beta.peer, 'payload', new Uint8Array(200_000));
  expect(a.transport.uplinkBusyMs('payload') + performance.now() - startMs).toBeGreaterThanOrEqual(200);
  await until(() => b.frames.length === 1);
  expect(performance.now() - startMs).toBeGreaterThanOrEqual(220);
});

test('a port in use and a malformed address get clear messages', async () => {
  const [alpha, beta] = await pair();
  await start(alpha, []);
  await expect(start({ ...beta, listen: alpha.listen }, [])).rejects.toThrow(
    `Cannot listen for peers on ${alpha.listen}: the port is already in use.`,
  );
  await expect(start({ ...beta, listen: 'nowhere' }, [])).rejects.toMatchObject({ code: 'invalid' });
});
