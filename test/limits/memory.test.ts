/** The memory that peers really hold at one of 100 members: heap and array buffers, after a forced collection. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { SIGNATURE_BYTES } from '../../src/crypto/index.js';
import { pack, signBatch } from '../../src/hotstuff/chain/batches.js';
import { EventBuffer } from '../../src/node/sidecar/event-buffer.js';
import { planOf } from '../../src/overlay/host-calls.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { Chain } from '../../src/simulator/cluster/chain.js';
import { HotStuffCluster } from '../../src/simulator/index.js';
import { DIGEST, direct, range } from '../failure-cases/support.js';
import { roundAt } from '../overlay/support.js';
import { Signing } from '../safety/support/ports.js';
import { arrive, KIB, MIB, NO_COSTS } from './support.js';

const ONE_PEER_BYTES = 16e6;
/** The 64 MiB of all peers, and a quarter more. */
const ALL_PEERS_BYTES = 80 * MIB;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function retainedBytes() {
  // The second collection finishes freeing the array buffers that the first found dead.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const chain = new Chain({ members: 100, fanout: 10, rttMs: 20, settings: { blockBytes: MIB } });
const OPEN_SEQUENCES = 64;
const signature = new Uint8Array(SIGNATURE_BYTES);
const everyone = SignerSet.of(...range(100)).encode();

function junkReport(round, name, signers, digests) {
  const parts = range(digests).map((at) => ({ digest: sha256(`${name} ${at}`), signers, signature }));
  return { report: { ...round, parts } };
}

const unbegunRound = (count) => roundAt(Math.floor(count / 15) % OPEN_SEQUENCES, 1 + (count % 15));
const madeUpRound = (from, count) => roundAt(1e6 * (1 + from) + count);

/** Each gives a peer's next frame, and says about how much of the budget one takes. */
const FLOODS = {
  'junk votes of everyone': {
    bytes: 36 * KIB,
    frame: (from, count) => junkReport(unbegunRound(count), `${from} ${count}`, everyone, 4),
  },
  'single junk votes': {
    bytes: 8 * KIB,
    frame: (from, count) =>
      junkReport(unbegunRound(count), `${from} ${count}`, SignerSet.of(from).encode(), 4),
  },
  'rumoured sequences': {
    bytes: 6 * KIB,
    frame: (from, count) => junkReport(madeUpRound(from, count), 'rumour', SignerSet.of(from).encode(), 1),
  },
  'parked frames': {
    bytes: 64 * KIB,
    frame: () => ({
      epoch: 1,
      piece: { header: { header: NO_BYTES, signature }, index: 0, data: new Uint8Array(64 * KIB) },
    }),
  },
  'batches that skip a number': {
    bytes: 64 * KIB,
    frame(from, count) {
      const packed = pack([new Uint8Array(64 * KIB)]);
      const { chainId } = chain.genesis.committee;
      return direct({ batch: signBatch(new Signing(chain.roster[from]), chainId, 1 + count, packed) });
    },
  },
};

/** Only the member under test runs, so that nothing else grows. Those who flood it are leaves. */
async function startAlone(role) {
  const cluster = new HotStuffCluster({ chain, costs: NO_COSTS });
  const tree = chain.genesis.schedule.treeFor(planOf({ view: 0 }, chain.genesis));
  const victim = role === 'leader' ? tree.root : tree.childrenOf(tree.root)[0];
  await cluster.start([victim]);
  const overlay = cluster.overlay(victim);
  for (const sequence of range(OPEN_SEQUENCES)) await cluster.settle(overlay.vote(roundAt(sequence), DIGEST));
  return { cluster, victim, overlay, leaves: tree.levels[2] };
}

/** The peers send, in turn, equal parts of each flood, which together would take `fillBytes` of a budget. */
async function measure(role, peers, floods, fillBytes) {
  const { cluster, victim, overlay, leaves } = await startAlone(role);
  const senders = leaves.slice(0, peers);
  const before = retainedBytes();
  for (let step = 1, sent = floods.map(() => 0); step <= 100; step++) {
    floods.forEach(({ bytes, frame }, at) => {
      for (; sent[at] * bytes * peers * floods.length < (fillBytes * step) / 100; sent[at]++)
        for (const from of senders) arrive(cluster, from, victim, frame(from, sent[at]));
    });
  }
  await cluster.runFor(0);
  const realBytes = retainedBytes() - before;
  const chargedBytes = senders.reduce((sum, id) => sum + overlay.budget.heldBy(cluster.machine(id).peer), 0);
  return { realBytes, chargedBytes };
}

test.each([
  ...Object.entries(FLOODS).map(([name, flood]) => ['leader', name, [flood]]),
  ...['leader', 'relay'].map((role) => [role, 'all at once', Object.values(FLOODS)]),
])('one peer holds at most 16 MB of a %s: %s', async (role, _, floods) => {
  const { realBytes, chargedBytes } = await measure(role, 1, floods, 24 * MIB);
  expect(chargedBytes).toBeGreaterThan(9 * MIB);
  expect(realBytes).toBeGreaterThan(chargedBytes / 4);
  expect(realBytes).toBeLessThan(ONE_PEER_BYTES);
});

test('a third of the members hold at most 80 MiB of a leader', async () => {
  const { realBytes, chargedBytes } = await measure('leader', 33, Object.values(FLOODS), 128 * MIB);
  expect(chargedBytes).toBeGreaterThan(63 * MIB);
  expect(realBytes).toBeGreaterThan(chargedBytes / 4);
  expect(realBytes).toBeLessThan(ALL_PEERS_BYTES);
});

test("one peer's tiny messages hold at most 16 MB of a sidecar", async () => {
  const { overlay, cluster } = await startAlone('leader');
  const buffer = new EventBuffer(overlay.budget);
  const { keys, peer } = cluster.machine(1);
  const before = retainedBytes();
  for (let count = 0; count < 20_000; count++) {
    const body = frameCodec.decode(new Uint8Array(frameCodec.encode({ direct: Uint8Array.of(1) }))).direct;
    buffer.add({ kind: 'message', epoch: 0, sender: 1, senderNodeKey: keys.nodeKey, body });
  }
  const realBytes = retainedBytes() - before;
  buffer.close();
  expect(overlay.budget.heldBy(peer)).toBeGreaterThan(9 * MIB);
  expect(realBytes).toBeLessThan(ONE_PEER_BYTES);
});
