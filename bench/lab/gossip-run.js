import { setTimeout as sleep } from 'node:timers/promises';
import { Squad } from '../../dist/bench/real/squad.js';
import { cpuWarning, sharedNowMs } from '../../dist/bench/real/usage.js';
import { quantile } from '../../dist/simulator/statistics.js';

const PEER = new URL('gossip-peer.js', import.meta.url);
const POLL_MS = 200;

/**
 * One peer publishes. Gossipsub has no back pressure of its own, so it keeps a number of payloads on their way to
 * the slowest peer: each of the rising `depths` in turn. A payload counts once every peer has it. Nobody votes,
 * checks BLS or writes to disk.
 */
export async function runGossipsub({ members, mesh, depths, ...setting }) {
  const squad = new Squad(
    PEER,
    Array.from({ length: members }, (_, member) => member),
  );
  try {
    const addresses = await squad.ask('listen', () => mesh);
    await squad.ask('dial', (member) => Array.from({ length: member }, (_, other) => addresses.get(other)));
    await squad.ask('subscribe');
    await sleep(5000);
    const meshSizes = [...(await squad.ask('meshSize')).values()];
    await squad.ask('shape', () => setting);
    const results = [];
    for (const inFlight of depths)
      results.push({ inFlight, meshSizes, ...(await measure(squad, inFlight, setting)) });
    return results;
  } finally {
    await squad.kill();
  }
}

async function measure(squad, inFlight, { bitsPerSecond, blockBytes, warmupMs, durationMs }) {
  const publishFor = async (ms) => {
    for (const endMs = sharedNowMs() + ms; sharedNowMs() < endMs; await sleep(POLL_MS)) {
      const received = await squad.ask('received');
      for (let number = received.get(0); number < Math.min(...received.values()) + inFlight; number++)
        await squad.askOne(0, 'publish', { number, bytes: blockBytes });
    }
    return squad.ask('usage');
  };
  const before = await publishFor(warmupMs);
  const fromMs = sharedNowMs();
  const after = await publishFor(durationMs);
  const toMs = sharedNowMs();

  const arrivals = [...(await squad.ask('arrivals')).values()];
  const spread = [...arrivals[0]]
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
    warnings: cpuWarning(new Map([...before].map(([member, usage]) => [member, [usage, after.get(member)]]))),
  };
}
