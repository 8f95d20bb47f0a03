// @libp2p/gossipsub spreading the same payloads over the same shaped links as the real runs of real.js.
import { runGossipsub } from './lab/gossip-run.js';
import { SHAPED, showWarnings } from './lab/runs.js';
import { experiment } from './sheet.js';

const spread = (label, mesh) => async (sheet) => {
  const result = showWarnings(label, await runGossipsub({ ...SHAPED, mesh, inFlight: 8 }));
  const name = `31 peers, 50 ms, 10 Mbit/s, 256 KB, gossipsub with ${label}`;
  sheet.add(`${name}: link share`, result.linkShare);
  sheet.add(`${name}: median time to reach all, ms`, result.latencyMs);
  sheet.add(`${name}: mesh peers`, result.meshSizes);
};

const parts = {
  default: spread('its default mesh', {}),
  // Fewer copies of each payload, at the cost of robustness.
  thin: spread('a mesh of 3', { D: 3, Dlo: 2, Dhi: 4, Dscore: 2, Dout: 1, Dlazy: 3 }),
};

await experiment('gossipsub', parts, 'real');
