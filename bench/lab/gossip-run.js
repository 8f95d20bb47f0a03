import { setTimeout as sleep } from 'node:timers/promises';
import { Squad } from '../../dist/bench/real/squad.js';
import { cpuWarning, sharedNowMs } from '../../dist/bench/real/usage.js';
import { quantile } from '../../dist/simulator/statistics.js';

const PEER = new URL('gossip-peer.js', import.meta.url);
const POLL_MS = 100;

/**
 * One peer publishes, and keeps `inFlight` payloads on their way to the slowest peer, since gossipsub has no back
 * pressure of its own. A payload counts once every peer has it. Nobody votes, checks BLS or writes to disk.
 */
export async function runGossipsub({
  members,
  rttMs,
  bitsPerSecond,
  blockBytes,
  mesh,
  inFlight,
  warmupMs,
  durationMs,
}) {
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
    await squad.ask('shape', () => ({ bitsPerSecond, rttMs }));

    let published = 0;
    const publishFor = async (ms) => {
      for (const endMs = sharedNowMs() + ms; sharedNowMs() < endMs; await sleep(POLL_MS)) {
        const spread = Math.min(...(await squad.ask('received')).values());
        while (published < spread + inFlight)
          await squad.askOne(0, 'publish', { number: published++, bytes: blockBytes });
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
      meshSizes,
      warnings: cpuWarning(
        new Map([...before].map(([member, usage]) => [member, [usage, after.get(member)]])),
      ),
    };
  } finally {
    await squad.kill();
  }
}
