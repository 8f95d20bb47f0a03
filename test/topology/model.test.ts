import { expect, test } from 'vitest';
import { LIMITS } from '../../src/overlay/frames/limits.js';
import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/cluster/overlay-cluster.js';
import { memoryCaps, PAYLOAD_MEMORY } from '../../src/runtime/index.js';
import { PLANNED_COSTS } from '../../src/simulator/machine/costs.js';
import { PIPELINE } from '../../src/topology/prediction/costs.js';
import { forecaster, type Topology } from '../../src/topology/index.js';
import { readyFile } from './maps.js';

test.each<[string, Partial<Topology>]>([
  ['datacenter', {}],
  ['national', {}],
  ['regional', {}],
  ['global', {}],
  ['six-regions', {}],
  ['datacenter', { shape: 'star', payloadBytes: 256_000 }],
  ['national', { shape: 'tree', payloadBytes: 256_000 }],
])('the prediction for %s %j is within a tenth of the simulator', async (name, changes) => {
  const topology = { ...readyFile(name), ...changes };
  const cluster = new OverlayCluster({
    topology,
    costs: PLANNED_COSTS,
    host: (overlay) => overlay.on('delivery', ({ round }) => void overlay.vote(round, sha256('block'))),
  });
  const leader = cluster.overlay(cluster.genesis.schedule.leaderOf(0));
  const round = { epoch: 0, view: 0, sequence: 0, phase: 0 };
  const sent = leader.disseminate({ ...round, payload: new Uint8Array(topology.payloadBytes) });
  const simulatedMs = await cluster.settle(
    sent.then(() => leader.aggregate(round).quorum).then(() => cluster.nowMs),
  );
  expect(Math.abs(forecaster(cluster.genesis)(0).quorumMs / simulatedMs - 1)).toBeLessThan(0.1);
});

// Its bytes are those of release 0.1.0, whose trees it must keep giving.
test('the cost model counts on no more pipeline than every member has', () => {
  expect(PIPELINE).toEqual({ depth: LIMITS.pipelineDepth, bytes: 8 << 20 });
  expect(memoryCaps(PAYLOAD_MEMORY.least).pipelineBytes).toBeGreaterThanOrEqual(PIPELINE.bytes);
});
