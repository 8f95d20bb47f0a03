// One process of sidecar.ts: a sidecar, a host, or both in one. Each role loads only what it would alone.
import { createHash, randomBytes } from 'node:crypto';
import { serve } from '../src/bench/processes/subprocess.js';
import type { OverlayApi } from '../src/node/api/types.js';
import type { TawaError } from '../src/runtime/index.js';

const logger = { debug() {}, info() {}, warn() {}, error: console.error };

/** What `tawa node --mode overlay` runs. */
async function startSidecar(home: string): Promise<OverlayApi> {
  const { readHome } = await import('../src/node/home/home.js');
  const { startNode } = await import('../src/node/node.js');
  return (await startNode({ home: readHome(home, { http: 'off' }), mode: 'overlay', logger })).api.overlay;
}

async function connectToSidecar(home: string): Promise<OverlayApi> {
  const { connect } = await import('../src/node/client.js');
  return (await connect({ home })).overlay;
}

async function embed(home: string): Promise<OverlayApi> {
  const { loadMember, tawa } = await import('../src/index.js');
  const [{ createLibp2p }, { tcp }, { noise }, { yamux }] = await Promise.all([
    import('libp2p'),
    import('@libp2p/tcp'),
    import('@chainsafe/libp2p-noise'),
    import('@libp2p/yamux'),
  ]);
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

function unlessOver(error: TawaError): void {
  if (error.code !== 'expired') throw error;
}

async function follow(overlay: OverlayApi): Promise<void> {
  for await (const event of overlay.subscribe()) {
    if (event.kind === 'gap') throw new Error(event.description);
    if (event.kind !== 'delivery') continue;
    overlay.vote(event.round, createHash('sha256').update(event.payload).digest()).catch(unlessOver);
  }
}

/** Keeps a few calls waiting, so that the pipeline alone sets the pace. */
function lead(overlay: OverlayApi, payloadBytes: number): Promise<unknown> {
  const filler = randomBytes(payloadBytes);
  let next = 0;
  const caller = async (): Promise<never> => {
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

const ROLES = { sidecar: startSidecar, inside: startSidecar, host: connectToSidecar, embedded: embed };
let overlay: OverlayApi;

const calls = {
  async open({ role, home }: { role: Role; home: string }): Promise<void> {
    overlay = await ROLES[role](home);
  },
  /** A failure from here on is unhandled, and so ends the process. */
  async host({ leads, payloadBytes }: { leads: boolean; payloadBytes: number }): Promise<void> {
    await overlay.enterView({ epoch: 0, view: 0, leader: 0 });
    void Promise.all([follow(overlay), leads && lead(overlay, payloadBytes)]);
  },
  sample(): { rounds: number; cpuMs: number } {
    const { user, system } = process.cpuUsage();
    return { rounds, cpuMs: (user + system) / 1000 };
  },
};

export type Role = keyof typeof ROLES;
export type HostCalls = typeof calls;
serve(calls);
