import { setTimeout as sleep } from 'node:timers/promises';
import { ProcessCluster } from '../../src/bench/processes/process-cluster.js';
import { cpuWarning, sharedNowMs, type Usage } from '../../src/bench/real/usage.js';
import { present } from '../../src/runtime/index.js';
import { quantile } from '../../src/simulator/measuring/index.js';
import type { Mesh, PeerCalls } from './gossip-peer.js';
import type { SHAPED } from './runs.js';

type Setting = typeof SHAPED & { readonly mesh: Mesh; readonly depths: readonly number[] };

interface Spread {
  readonly linkShare: number;
  readonly latencyMs: number | null;
  readonly warnings: readonly string[];
}

const PEER = new URL('gossip-peer.js', import.meta.url);
const POLL_MS = 200;

/**
 * One peer publishes. Gossipsub has no back pressure of its own, so it keeps a number of payloads on their way to
 * the slowest peer: each of the rising `depths` in turn. A payload counts once every peer has it. Nobody votes,
 * checks BLS or writes to disk.
 */
export async function runGossipsub(
  setting: Setting,
): Promise<(Spread & { inFlight: number; meshSizes: number[] })[]> {
  const { members, mesh, depths } = setting;
  const peers = new ProcessCluster<PeerCalls>(PEER, [...Array(members).keys()]);
  try {
    const addresses = await peers.ask('listen', () => mesh);
    await peers.ask('dial', (member) => [...addresses.values()].slice(0, member));
    await peers.ask('subscribe');
    await sleep(5000);
    const meshSizes = [...(await peers.ask('meshSize')).values()];
    await peers.ask('shape', () => setting);
    const results = [];
    for (const inFlight of depths)
      results.push({ inFlight, meshSizes, ...(await measure(peers, inFlight, setting)) });
    return results;
  } finally {
    await peers.kill();
  }
}

async function measure(
  peers: ProcessCluster<PeerCalls>,
  inFlight: number,
  setting: Setting,
): Promise<Spread> {
  const { bitsPerSecond, blockBytes, warmupMs, durationMs } = setting;
  const publishFor = async (ms: number): Promise<Map<number, Usage>> => {
    for (const endMs = sharedNowMs() + ms; sharedNowMs() < endMs; await sleep(POLL_MS)) {
      const received = await peers.ask('received');
      for (
        let number = present(received.get(0));
        number < Math.min(...received.values()) + inFlight;
        number++
      )
        await peers.askOne(0, 'publish', { number, bytes: blockBytes });
    }
    return peers.ask('usage');
  };
  const before = await publishFor(warmupMs);
  const fromMs = sharedNowMs();
  const after = await publishFor(durationMs);
  const toMs = sharedNowMs();

  const arrivals = [...(await peers.ask('arrivals')).values()];
  const spread = [...present(arrivals[0])]
    .map(([number, sentMs]) => ({
      sentMs,
      doneMs: Math.max(...arrivals.map((peer) => peer.get(number) ?? Infinity)),
    }))
    .filter(({ doneMs }) => doneMs > fromMs && doneMs <= toMs);
  return {
    linkShare: (spread.length * blockBytes * 8000) / (toMs - fromMs) / bitsPerSecond,
    latencyMs: quantile(
      spread.map(({ sentMs, doneMs }) => doneMs - sentMs),
      0.5,
    ),
    warnings: cpuWarning(
      new Map([...before].map(([member, usage]) => [member, [usage, present(after.get(member))]])),
    ),
  };
}
