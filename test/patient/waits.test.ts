import { expect, test } from 'vitest';
import { signHeader } from '../../src/overlay/frames/header.js';
import { LIMITS } from '../../src/overlay/index.js';
import { MerkleTree } from '../../src/overlay/frames/merkle.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { sendFrame } from '../failure-cases/support.js';
import { roundAt, votingCluster } from '../overlay/support.js';
import { range } from './support.js';

/** Holds back the frames of one kind that these members send, for as long as `delayMs` says. */
function delay(cluster, ids, kind, delayMs) {
  for (const id of ids) {
    cluster.machine(id).hooks = {
      send(peer, lane, frame, pass) {
        const body = frameCodec.decode(frame)[kind];
        if (body) cluster.at(cluster.nowMs + delayMs(body), () => pass(peer, lane, frame));
        else pass(peer, lane, frame);
      },
    };
  }
}

const leftOut = ({ signers }, faulty) => range(13).filter((id) => !faulty.includes(id) && !signers.has(id));

test.each([
  [
    "most of two relays' children",
    (tree) => tree.levels[1].slice(0, 2).flatMap((relay) => tree.childrenOf(relay).slice(1)),
  ],
  ['most of the relays', (tree) => tree.levels[1].slice(0, 2)],
])('%s cannot stretch a round by reporting ever later', async (_, pick) => {
  const { cluster, tree, runRound } = votingCluster();
  const faulty = pick(tree);
  let delayMs = 10;
  delay(cluster, faulty, 'report', () => delayMs);
  for (const sequence of range(80)) {
    const { quorumMs, closing } = await runRound(sequence);
    expect(quorumMs).toBeLessThan(1000);
    expect(leftOut(closing, faulty)).toEqual([]);
    delayMs *= 1.08;
  }
});

test('a relay that lets pieces trickle ever more slowly costs its children no vote', async () => {
  const { cluster, tree, runRound } = votingCluster();
  const faulty = [tree.levels[1][0]];
  let gapMs = 20;
  delay(cluster, faulty, 'piece', ({ index }) => index * gapMs);
  for (const sequence of range(40)) {
    const { closing } = await runRound(sequence, Buffer.alloc(400_000, sequence));
    expect(leftOut(closing, faulty)).toEqual([]);
    gapMs *= 1.1;
  }
});

test('a relay whose children are all silent is in every closing certificate', async () => {
  const { cluster, tree, runRound } = votingCluster();
  const silent = tree.childrenOf(tree.levels[1][0]);
  cluster.hang(...silent);
  for (const sequence of range(3)) expect(leftOut((await runRound(sequence)).closing, silent)).toEqual([]);
});

/** Sends a payload under a header that the leader's own code would not have signed. */
function forge(cluster, from, to, fields) {
  const data = Buffer.from('forged');
  const code = { root: new MerkleTree([sha256(data)]).root, payloadBytes: data.length, needed: 1, total: 1 };
  const { cryptography } = cluster.overlay(from).init;
  const header = signHeader(cryptography, cluster.genesis.committee, {
    origin: from,
    depth: 1,
    ...code,
    ...fields,
  });
  sendFrame(cluster, from, to, { piece: { header, index: 0, data, proof: NO_BYTES } });
}

test('a former leader gets no more than a pipeline of payloads into its view', async () => {
  const { cluster, tree, leader, deliveries } = votingCluster({ members: 4, shape: 'star' });
  const { plan } = leader.status();
  cluster.overlay(2).enterView({ epoch: 0, view: 1, leader: 1 });
  for (const sequence of range(200)) forge(cluster, tree.root, 2, { view: 0, sequence, plan });
  await cluster.runFor(1000);
  expect(deliveries.filter(({ id }) => id === 2)).toHaveLength(LIMITS.lateHeaders);
});

test("a leader cannot close its predecessor's rounds by starting many of its own", async () => {
  const { cluster, leader } = votingCluster({ members: 4, shape: 'star' });
  const { quorum } = leader.aggregate(roundAt(7));
  for (const overlay of cluster.overlays) overlay.enterView({ epoch: 0, view: 1, leader: 1 });
  const { plan } = leader.status();
  for (const sequence of range(2 * LIMITS.openSequences)) forge(cluster, 1, 0, { view: 1, sequence, plan });
  await cluster.runFor(1000);
  for (const id of [0, 2, 3]) void cluster.overlay(id).vote(roundAt(7), sha256('late'));
  expect((await cluster.settle(quorum)).signers.members).toEqual([0, 2, 3]);
});

test('a leader does not begin with a burst on the mere word of its predecessor', async () => {
  const { cluster, tree, leader } = votingCluster({ members: 4, shape: 'star' });
  forge(cluster, tree.root, 1, {
    view: 0,
    sequence: 0,
    plan: leader.status().plan,
    depth: LIMITS.pipelineDepth,
  });
  await cluster.runFor(100);
  const next = cluster.overlay(1);
  next.enterView({ epoch: 0, view: 1, leader: 1 });
  for (const sequence of range(10))
    void next.disseminate({ epoch: 0, view: 1, sequence, payload: Buffer.alloc(10_000) });
  await cluster.runFor(20);
  expect(next.status().inFlight).toBe(1);
});
