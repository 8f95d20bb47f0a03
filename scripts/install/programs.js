// What check-install.js runs in a project that has installed Tawa.

/** Uses the client and the embedding, and also runs. The expected errors show that no type is `any`. */
export const STRICT_PROGRAM = `
import { type Certificate, connect, loadMember, readEpochFiles, tawa, TawaError } from 'tawa';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';

const member = await loadMember('net/member-0');
const node = await createLibp2p({
  privateKey: member.privateKey,
  addresses: { listen: [member.listen] },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  services: { tawa: tawa(member) },
});
const overlay = node.services.tawa;
const round = { epoch: 0, view: 0, sequence: 1, phase: 0 };
await overlay.installEpoch(await readEpochFiles('net/committee.yaml'));
await overlay.vote(round, new Uint8Array(32));
const certificate: Certificate = await overlay.aggregate(round).quorum;
if (!(await overlay.verify(certificate))) throw new Error('The certificate does not verify');
// @ts-expect-error A digest is bytes.
await overlay.vote(round, 'digest').catch(() => {});
await node.stop();

const client = await connect({ home: member.home });
const failure: unknown = await client.status().catch((error: unknown) => error);
if (!(failure instanceof TawaError && failure.code === 'unavailable')) throw new Error('A missing node was not named');
// @ts-expect-error A height is a number.
await client.log.proof('1').catch(() => {});
client.close();
`;

/** Four embedded members pass payloads of several windows each, and certify them. */
export const COMMITTEE_PROGRAM = `
import { loadMember, tawa } from 'tawa';
import { createHash, randomBytes } from 'node:crypto';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';

const nodes = [];
for (const index of [0, 1, 2, 3]) {
  const member = await loadMember('four/member-' + index);
  nodes.push(await createLibp2p({
    privateKey: member.privateKey,
    addresses: { listen: [member.listen] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: 1000 },
    services: { tawa: tawa(member) },
  }));
}
const hosts = nodes.map((node) => node.services.tawa);
const digestOf = (payload) => createHash('sha256').update(payload).digest();
for (const host of hosts) await host.enterView({ epoch: 0, view: 0, leader: 0 });
for (const host of hosts) {
  (async () => {
    for await (const event of host.subscribe()) {
      if (event.kind === 'delivery') await host.vote(event.round, digestOf(event.payload));
    }
  })().catch(() => {});
}
for (let sequence = 0; sequence < 4; sequence++) {
  const payload = randomBytes(3 << 20);
  await hosts[0].disseminate({ epoch: 0, view: 0, sequence, payload });
  const { digest } = await hosts[0].aggregate({ epoch: 0, view: 0, sequence, phase: 0 }).quorum;
  if (!digestOf(payload).equals(digest)) throw new Error('Another payload was certified');
}
await Promise.all(nodes.map((node) => node.stop()));
`;

/** The copy of @chainsafe/bls in dist/ loads, and agrees with the project's own blst. */
export const FALLBACK_PROGRAM = `
import { SecretKey } from '@chainsafe/blst';
import { herumiBackend } from './node_modules/tawa/dist/crypto/engine/herumi.js';

const [secret, message] = [new Uint8Array(32).fill(7), new Uint8Array(32)];
const native = SecretKey.fromBytes(secret).sign(message).toBytes();
if (Buffer.compare(herumiBackend.signerOf(secret)(message), native)) throw new Error('The signatures differ');
`;

/** Prints why a node cannot be made. */
export const REFUSED_PROGRAM = `
import { loadMember, tawa } from 'tawa';
import { createLibp2p } from 'libp2p';

const member = await loadMember('net/member-0');
await createLibp2p({ privateKey: member.privateKey, services: { tawa: tawa(member) } }).then(
  (node) => node.stop(),
  (error) => console.log(error.message),
);
`;
