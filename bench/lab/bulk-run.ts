// Members that all keep their uplinks full of bulk, with no protocol on top.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { withCleanup } from '../../src/bench/processes/cleanup.js';
import { ProcessCluster } from '../../src/bench/processes/process-cluster.js';
import type { Site } from '../../src/bench/real.js';
import { sharedNowMs } from '../../src/bench/real/usage.js';
import { nodeKeyOf } from '../../src/crypto/native.js';
import { type Lane, present, toHex } from '../../src/runtime/index.js';
import type { BulkPeerCalls } from './bulk-peer.js';

export interface BulkSetting {
  readonly members: number;
  readonly rttMs: number;
  readonly batchBytes: number;
  readonly warmupMs: number;
  readonly durationMs: number;
}

export interface BulkFigures {
  /** Of one member's uplink, on average. */
  readonly bitsPerSecond: number;
  /** A quantile of how much longer than the path a lane's frames took. */
  delayMs(lane: Lane, quantile: number): number | undefined;
}

export function runBulk(setting: BulkSetting, site: Site): Promise<BulkFigures> {
  const { members, rttMs, batchBytes, warmupMs, durationMs } = setting;
  const seeds = Array.from({ length: members }, () => randomBytes(32));
  const contacts = seeds.map((seed, member) => ({
    peer: toHex(nodeKeyOf(seed)),
    address: `${site.hostOf(member)}:7000`,
  }));
  const script = new URL('bulk-peer.js', import.meta.url);
  const cluster = new ProcessCluster<BulkPeerCalls>(script, [...seeds.keys()], site.prefixOf);
  const run = async (): Promise<BulkFigures> => {
    await cluster.ask('listen', (member) => ({
      nodeSeed: present(seeds[member]),
      listen: present(contacts[member]).address,
      delayMs: rttMs / 2,
    }));
    await cluster.ask('admit', (member) => [...contacts.slice(member + 1), ...contacts.slice(0, member)]);
    await cluster.ask('connect');
    await cluster.ask('start', () => batchBytes);
    const fromMs = sharedNowMs() + warmupMs;
    await sleep(warmupMs + durationMs);
    const arrivals = [...(await cluster.ask('report')).values()]
      .flat()
      .filter(({ atMs }) => atMs >= fromMs && atMs < fromMs + durationMs);
    return {
      bitsPerSecond: (8000 * arrivals.reduce((sum, { bytes }) => sum + bytes, 0)) / (members * durationMs),
      delayMs(lane, quantile) {
        const delays = arrivals
          .filter((each) => each.lane === lane)
          .map((each) => each.atMs - each.sentAtMs - rttMs / 2);
        return delays.sort((left, right) => left - right)[Math.floor(quantile * delays.length)];
      },
    };
  };
  return withCleanup(run, () => cluster.kill());
}
