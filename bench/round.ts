// One round of the overlay in a very large committee: fanout 32, one-way delays of 300 ± 100 ms, 25 Mbit/s.
// Usage: node build/bench/round.js [MEMBERS]. Beyond 200,000, give node --max-old-space-size.
import { sha256 } from '../src/runtime/index.js';
import { OverlayCluster } from '../src/simulator/index.js';
import { atLeast, atMost, experiment, type Sheet } from './sheet.js';

const round = { epoch: 0, view: 0, sequence: 0, phase: 0 };
const digest = sha256('a block');

async function run(sheet: Sheet, members: number): Promise<void> {
  const cluster = new OverlayCluster({ members, fanout: 32, rttMs: 400, jitterMs: 200, bitsPerSecond: 25e6 });
  const { quorum, closing } = cluster.overlay(cluster.genesis.schedule.leaderOf(0)).aggregate(round);
  for (const overlay of cluster.overlays)
    overlay.vote(round, digest).catch((error) => cluster.time.abort(error));
  const certificate = await cluster.settle(quorum);
  const quorumMs = cluster.nowMs;
  const { signers } = await cluster.settle(closing);
  const closingMs = cluster.nowMs;
  if (!(await cluster.settle(cluster.overlay(1).verify([certificate]))))
    throw new Error('The certificate is invalid');

  const name = `${members.toLocaleString('en-US')} members`;
  sheet.add(`${name}: from the votes to a quorum, s`, quorumMs / 1000, atMost(3));
  sheet.add(`${name}: to the closing certificate, s`, closingMs / 1000);
  sheet.add(`${name}: inclusion`, signers.size / members, atLeast(1));
  sheet.add(`${name}: peak memory, GB (real)`, (process.resourceUsage().maxRSS * 1024) / 1e9, atMost(8));
}

const members = /^[1-9]\d+$/.test(process.argv[2] ?? '') ? Number(process.argv[2]) : 100_000;
await experiment('round', { [members]: (sheet) => run(sheet, members) });
