// @libp2p/gossipsub spreading the same payloads over the same shaped links as the real runs of real.js.
import type { Mesh } from './lab/gossip-peer.js';
import { runGossipsub } from './lab/gossip-run.js';
import { SHAPED, showWarnings } from './lab/runs.js';
import { experiment, type Part } from './sheet.js';

const spread =
  (label: string, mesh: Mesh, depths: readonly number[]): Part =>
  async (sheet) => {
    for (const result of await runGossipsub({
      ...SHAPED,
      warmupMs: 8000,
      durationMs: 24_000,
      mesh,
      depths,
    })) {
      showWarnings(label, result);
      const name = `31 peers, 50 ms, 10 Mbit/s, 256 KB, gossipsub with ${label}, ${result.inFlight} in flight`;
      sheet.add(`${name}: link share`, result.linkShare);
      sheet.add(`${name}: median time to reach all, ms`, result.latencyMs);
      sheet.add(`${name}: mesh peers`, result.meshSizes);
    }
  };

const parts = {
  default: spread('its default mesh', {}, [2, 4]),
  // Fewer copies of each payload, and none fetched a second time because it was slow, at the cost of robustness.
  thin: spread(
    'a mesh of 3 and no gossip',
    { D: 3, Dlo: 2, Dhi: 4, Dscore: 2, Dout: 1, Dlazy: 0, gossipFactor: 0 },
    [6],
  ),
};

await experiment('gossipsub', parts, 'real');
