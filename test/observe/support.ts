import { onTestFinished } from 'vitest';
import { startObserver, timeVerification } from '../../src/node/observe/index.js';
import { sha256 } from '../../src/runtime/index.js';
import { OverlayCluster } from '../../src/simulator/cluster/overlay-cluster.js';
import { uniformTopology } from '../../src/topology/index.js';

export const REGIONS = ['oregon', 'iowa', 'montreal', 'belgium', 'taiwan', 'sydney'];

/** Zones of the given sizes, 2 ms across and 40 ms or more apart. */
export function regions(sizes, fanout, names = REGIONS) {
  const base = uniformTopology({ members: 1, fanout, bitsPerSecond: 1e9, jitterMs: 3 });
  return {
    ...base,
    zones: sizes.map((members, at) => ({ ...base.zones[0], name: names[at], members })),
    rttMs: sizes.map((_, from) => sizes.map((_, to) => (from === to ? 2 : 25 + 15 * Math.abs(from - to)))),
  };
}

/** Sidecars whose hosts vote for all they receive, with a leader that sends 32 KB at a steady pace. */
export function busySidecars(init, everyMs = 250) {
  const verifications = [];
  const cluster = new OverlayCluster({
    ...init,
    overlay(machine, standard) {
      verifications[machine.id] = timeVerification(standard.cryptography);
      return { cryptography: verifications[machine.id].cryptography };
    },
    host(overlay) {
      overlay.on('delivery', ({ round, payload }) => overlay.vote(round, sha256(payload)));
    },
  });
  const { tree } = cluster.overlay(0).status();
  const propose = (sequence) => {
    cluster.overlay(tree.root).disseminate({ epoch: 0, view: 0, sequence, payload: new Uint8Array(32_000) });
    cluster.at(cluster.nowMs + everyMs, () => propose(sequence + 1));
  };
  cluster.at(1, () => propose(0));
  return { cluster, tree, verifications };
}

export function peerStatistics(peer, changes = {}) {
  return {
    peer,
    connected: true,
    sentBytes: 0,
    receivedBytes: 0,
    queuedBytes: 0,
    droppedFrames: 0,
    ...changes,
  };
}

/** Serves one simulated member on loopback, in the simulation's time, until the test ends. */
export async function observe(cluster, id, changes = {}) {
  const hotstuff = cluster.hotstuff?.(id);
  const neighbours = () => {
    const { tree, epoch, member } = cluster.overlay(id).status();
    const members = member === undefined ? [] : [tree.parentOf(member) ?? [], tree.childrenOf(member)].flat();
    return members.map((other) => peerStatistics(epoch.committee.peerOf(other)));
  };
  const observer = await startObserver({
    listen: { host: '127.0.0.1', port: 0 },
    mode: hotstuff ? 'hotstuff' : 'overlay',
    overlay: cluster.overlay(id),
    hotstuff,
    transport: { statistics: neighbours },
    store: { diskBytes: async () => 4096 },
    logger: console,
    verification: timeVerification({ hash() {}, signAsNode() {}, sign() {}, encode() {}, decode() {} }),
    clock: { nowMs: () => cluster.nowMs },
    ...changes,
  });
  onTestFinished(() => observer.close());
  return observer;
}

/** Each series with its value. Throws at a line that Prometheus's text format does not allow. */
export async function scrape({ url }) {
  const label = String.raw`\w+="(?:[^"\\\n]|\\["\\n])*"`;
  const sample = new RegExp(String.raw`^(\w+(?:\{${label}(?:,${label})*\})?) (\S+)$`);
  const lines = (await (await fetch(`${url}metrics`)).text()).split('\n');
  return Object.fromEntries(
    lines
      .filter((line) => !/^(# (HELP|TYPE) |$)/.test(line))
      .map((line) => {
        const match = sample.exec(line);
        if (!match) throw new Error(`not a sample: ${line}`);
        return [match[1], Number(match[2])];
      }),
  );
}

/** Gives a chain's members other names. */
export function rename(chain, nameOf) {
  chain.roster.forEach((member, index) => (member.name = nameOf(member, index)));
  return chain;
}
