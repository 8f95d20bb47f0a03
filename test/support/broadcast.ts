import { messageCodec, outlineCodec } from '../../src/hotstuff/chain/index.js';
import { frameCodec } from '../../src/overlay/frames/index.js';
import { HotStuffCluster } from '../../src/simulator/index.js';

export const LINK_BYTES_PER_MS = 125;

/** Slow links keep the runs short. */
export function startBroadcasting({ settings = {}, ...init } = {}) {
  return HotStuffCluster.start({
    members: 7,
    fanout: 2,
    rttMs: 100,
    bitsPerSecond: LINK_BYTES_PER_MS * 8000,
    settings: { blockBytes: 32_000, batches: 'broadcast', ...settings },
    ...init,
  });
}

/** Keeps the members' outboxes full, or has them offer a share of 1 Mbit/s between them. */
export function load(cluster, ids = cluster.running(), offered = undefined) {
  const transaction = new Uint8Array(1000);
  for (const id of ids) {
    let credit = 0;
    const submit = () => {
      cluster.at(cluster.nowMs + 100, submit);
      if (!cluster.isUp(id)) return;
      credit = offered
        ? (credit % 1) + (offered * LINK_BYTES_PER_MS * 100) / ids.length / transaction.length
        : (1.2e6 / ids.length - cluster.hotstuff(id).status().pendingBytes) / transaction.length;
      if (credit >= 1) cluster.submit(id, ...Array(Math.floor(credit)).fill(transaction));
    };
    cluster.at(cluster.nowMs + 13 * id, submit);
  }
}

/** The share of a link that a member commits while the cluster runs on, of all origins or of some. */
export async function linkShare(cluster, forMs, id, origins = undefined) {
  const from = cluster.logs[id].length;
  await cluster.runFor(forMs);
  const peers = origins?.map((origin) => cluster.machine(origin).peer);
  const batches = cluster.logs[id].slice(from).flatMap((block) => block.batches);
  const counted = batches.filter(({ origin }) => peers?.includes(origin) ?? true);
  return counted.reduce((sum, batch) => sum + batch.transactionBytes, 0) / forMs / LINK_BYTES_PER_MS;
}

/** Counts the batches in the proposals that a member gets from now on. */
export function watchOutlines(cluster, id) {
  const seen = { named: 0, whole: 0 };
  cluster.overlay(id).on('delivery', ({ payload }) => {
    for (const { hash } of outlineCodec.decode(payload).names) seen[hash.length > 0 ? 'named' : 'whole']++;
  });
  return seen;
}

/** Lets `passes` see each of HotStuff's messages on its way, with the ids of both ends. */
export function filterMessages(cluster, passes) {
  cluster.network.filter = (from, to, frame) => {
    const { direct } = frameCodec.decode(frame);
    return !direct || passes(messageCodec.decode(direct), from.id, to.id);
  };
}
