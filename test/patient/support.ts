import { expect } from 'vitest';
import { createLoad, findForks, HotStuffCluster } from '../../src/simulator/index.js';

export const range = (length) => Array.from({ length }, (_, index) => index);

/** A committee whose leaders always have a full block. Few blocks a second keep the runs short. */
export async function startLoaded({ blockBytes = 32_000, settings = {}, ...init } = {}) {
  const cluster = await HotStuffCluster.start({
    members: 7,
    fanout: 2,
    rttMs: 100,
    bitsPerSecond: 2e6,
    settings: { blockBytes, ...settings },
    hotstuff: ({ id }) => ({ load: createLoad(blockBytes, blockBytes / 2, id) }),
    ...init,
  });
  const { tree } = cluster.overlay(0).status();
  return { cluster, tree, relays: tree.childrenOf(tree.root) };
}

/** Runs for a while, and says what the members that are not `faulty` saw. */
export async function observe(cluster, forMs, faulty = []) {
  const correct = cluster.running().filter((id) => !faulty.includes(id));
  const witness = correct.at(-1);
  const seen = { blocks: 0, closings: 0, leftOut: 0, viewChanges: 0, longestPauseMs: 0 };
  let lastMs = cluster.nowMs;
  const notePause = () => (seen.longestPauseMs = Math.max(seen.longestPauseMs, cluster.nowMs - lastMs));
  const subscriptions = [
    cluster.on('view', ({ id, event }) => id === witness && event.cause === 'timeouts' && seen.viewChanges++),
    cluster.on('commit', ({ id, event: { closings } }) => {
      if (id !== witness) return;
      notePause();
      lastMs = cluster.nowMs;
      seen.blocks++;
      seen.closings += closings.length;
      for (const { signers } of closings) seen.leftOut += correct.filter((each) => !signers.has(each)).length;
    }),
  ];
  await cluster.runFor(forMs);
  notePause();
  for (const unsubscribe of subscriptions) unsubscribe();
  expect(findForks(cluster.logs, correct)).toEqual([]);
  const { demoted } = cluster.overlay(witness).status().plan;
  return { ...seen, demoted: demoted.filter((id) => correct.includes(id)) };
}

export const UNHARMED = { leftOut: 0, viewChanges: 0, demoted: [] };
