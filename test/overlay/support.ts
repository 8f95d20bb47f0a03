import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/index.js';

export const roundAt = (sequence, phase = 0, view = 0) => ({ epoch: 0, view, sequence, phase });

/** Hosts that vote for the hash of whatever they are delivered, unless `declines` names them. */
export function votingCluster({ declines = [], ...init } = {}) {
  const deliveries = [];
  const cluster = new OverlayCluster({
    members: 13,
    fanout: 3,
    rttMs: 40,
    ...init,
    host(overlay, { id }) {
      overlay.on('delivery', ({ round, payload }) => {
        deliveries.push({ id, sequence: round.sequence, payload });
        if (!declines.includes(id)) void overlay.vote(round, sha256(payload));
      });
    },
  });
  const { tree } = cluster.overlay(0).status();
  const leader = cluster.overlay(tree.root);

  async function runRound(sequence, payload = Buffer.from(`payload ${sequence}`)) {
    const startMs = cluster.nowMs;
    await cluster.settle(leader.disseminate({ epoch: 0, view: 0, sequence, payload }));
    const aggregation = leader.aggregate(roundAt(sequence));
    const quorum = await cluster.settle(aggregation.quorum);
    const quorumMs = cluster.nowMs - startMs;
    return { quorum, quorumMs, closing: await cluster.settle(aggregation.closing) };
  }
  return { cluster, tree, leader, deliveries, runRound };
}

/** For a cluster's `overlay`: like a kernel's, the transport cannot tell how long its queue is. */
export function hiddenUplink(_machine, { transport }) {
  return { transport: Object.assign(transport, { uplinkBusyMs: () => 0 }) };
}
