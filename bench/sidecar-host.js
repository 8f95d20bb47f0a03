// One process of bench/sidecar.js: a sidecar, a host, or both in one. It ends when its parent does.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';

const [role, home, payloadBytes] = process.argv.slice(2);
const logger = { debug() {}, info() {}, warn() {}, error: console.error };
process.on('disconnect', () => process.exit());

/** What `tawa node --mode overlay` runs. */
async function startSidecar() {
  const { readHome } = await import('../dist/node/home/home.js');
  const { startNode } = await import('../dist/node/node.js');
  return (await startNode({ home: readHome(home, { http: 'off' }), mode: 'overlay', logger })).api.overlay;
}

async function connectToSidecar() {
  const { connect } = await import('../dist/node/client.js');
  return (await connect({ home })).overlay;
}

async function embed() {
  const { loadMember, tawa } = await import('../dist/index.js');
  const [{ createLibp2p }, { tcp }, { noise }, { yamux }] = await Promise.all(
    ['libp2p', '@libp2p/tcp', '@chainsafe/libp2p-noise', '@libp2p/yamux'].map((name) => import(name)),
  );
  const member = await loadMember(home);
  const node = await createLibp2p({
    privateKey: member.privateKey,
    addresses: { listen: [member.listen] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: 1000, maxIncomingPendingConnections: 1000 },
    services: { tawa: tawa(member, { logger }) },
  });
  return node.services.tawa;
}

let rounds = 0;

function unlessOver(error) {
  if (error.code !== 'expired') throw error;
}

async function follow(overlay) {
  for await (const event of overlay.subscribe()) {
    if (event.kind === 'gap') throw new Error(event.description);
    if (event.kind !== 'delivery') continue;
    overlay.vote(event.round, createHash('sha256').update(event.payload).digest()).catch(unlessOver);
  }
}

/** Keeps a few calls waiting, so that the pipeline alone sets the pace. */
function lead(overlay) {
  const filler = randomBytes(Number(payloadBytes));
  let next = 0;
  const caller = async () => {
    for (;;) {
      const round = { epoch: 0, view: 0, sequence: ++next, phase: 0 };
      const payload = Buffer.from(filler);
      payload.writeUInt32BE(round.sequence);
      await overlay.disseminate({ ...round, payload });
      overlay.aggregate(round).quorum.then(() => rounds++, unlessOver);
    }
  };
  return Promise.all(Array.from({ length: 4 }, caller));
}

const roles = { sidecar: startSidecar, inside: startSidecar, host: connectToSidecar, embedded: embed };
const overlay = await roles[role]();
process.send('ready');
const [{ leads }] = await once(process, 'message');
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send({ rounds, cpuMs: (user + system) / 1000 });
});
if (role !== 'sidecar') {
  await overlay.enterView({ epoch: 0, view: 0, leader: 0 });
  await Promise.all([follow(overlay), leads && lead(overlay)]);
}
