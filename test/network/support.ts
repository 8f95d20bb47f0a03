import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { onTestFinished, vi } from 'vitest';
import { Committee } from '../../src/committee/index.js';
import { createNode, type Shaping } from '../../src/network/index.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import type { Epoch } from '../../src/topology/index.js';

export function until(condition: () => unknown) {
  return vi.waitUntil(condition, { timeout: 60_000, interval: 5 });
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function identity(name: string) {
  const nodeSeed = sha256(name);
  const privateKey = await generateKeyPairFromSeed('Ed25519', nodeSeed);
  const port = await freePort();
  const listen = `127.0.0.1:${port}`;
  return { name, nodeSeed, privateKey, peer: toHex(privateKey.publicKey.raw), port, listen, address: listen };
}
export type Identity = Awaited<ReturnType<typeof identity>>;

export function pair() {
  return Promise.all([identity('alpha'), identity('beta')]);
}

/** The transport looks only at an epoch's members and its hash. */
export function epochOf(identities: Identity[], { chain = 'test', epoch = 0, config = '' } = {}) {
  const members = identities.map(({ name, address, privateKey }) => ({
    name,
    address,
    nodeKey: privateKey.publicKey.raw,
    weight: 1n,
    zone: 'local',
    blsKey: new Uint8Array(48),
    possession: new Uint8Array(96),
  }));
  return { committee: new Committee({ chain, epoch, members }), hash: sha256(`${epoch}${config}`) } as Epoch;
}

export function recordingLogger() {
  const warnings: string[] = [];
  const note = (_fields: unknown, message: string) => void warnings.push(message);
  return { warnings, logger: { debug() {}, info() {}, warn: note, error: note } };
}

export async function start(self: Identity, epochs: Epoch[], shaping?: Shaping) {
  const { warnings, logger } = recordingLogger();
  const node = await createNode({ ...self, logger, shaping });
  onTestFinished(() => node.stop());
  const transport = node.services.tawa;
  const frames: Buffer[] = [];
  transport.listen((_peer, frame) => frames.push(Buffer.from(frame)));
  transport.admit(epochs);
  const about = (other: Identity) => transport.statistics().find(({ peer }) => peer === other.peer);
  return { node, transport, frames, warnings, about, texts: () => frames.map(String) };
}

/** A TCP proxy that can freeze its connections, as a stopped process or a dead route does. */
export async function proxyTo(target: Identity) {
  const sockets: Socket[] = [];
  const server = createServer((near) => {
    const far = connect(target.port, '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  target.address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { freeze: () => sockets.forEach((socket) => socket.unpipe().pause()) };
}
