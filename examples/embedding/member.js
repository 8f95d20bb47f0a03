// The overlay as a service of your own libp2p node. Every member prints the payloads that it receives, and the
// leader sends a few and prints who certified them.

// Before libp2p: on Node 20 it supplies Promise.withResolvers, which libp2p needs.
import { loadMember, tawa } from 'tawa';
import { createHash } from 'node:crypto';
import { noise } from '@chainsafe/libp2p-noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';

const GREETINGS = ['hello', 'kia ora', 'bonjour'];

const [home] = process.argv.slice(2);
if (!home) {
  console.error('usage: node member.js HOME');
  process.exit(2);
}

const member = await loadMember(home);
const node = await createLibp2p({
  privateKey: member.privateKey,
  addresses: { listen: member.listenAll },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  // libp2p's default admits five connections a second from one IP address, and here all members share one.
  connectionManager: { inboundConnectionThreshold: 1000 },
  services: { tawa: tawa(member) },
});
const overlay = node.services.tawa;

async function vote(signal) {
  for await (const event of overlay.subscribe({ signal })) {
    if (event.kind !== 'delivery') continue;
    console.log(`received "${Buffer.from(event.payload)}" from member ${event.origin}`);
    await overlay.vote(event.round, createHash('sha256').update(event.payload).digest());
  }
}

async function lead({ epoch, view }, signal) {
  for (const [sequence, greeting] of GREETINGS.entries()) {
    await overlay.disseminate({ epoch, view, sequence, payload: Buffer.from(greeting) }, { signal });
    const { signers } = await overlay.aggregate({ epoch, view, sequence, phase: 0 }, { signal }).quorum;
    console.log(`"${greeting}" is certified by members ${signers.join(', ')}`);
  }
}

const stop = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());
try {
  const status = await overlay.status();
  await Promise.all([vote(stop.signal), status.member === status.leader && lead(status, stop.signal)]);
} catch (error) {
  if (!stop.signal.aborted) throw error;
} finally {
  await node.stop();
}
