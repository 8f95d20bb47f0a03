import { expect, test, vi } from 'vitest';
import { SignerSet } from '../../src/committee/index.js';
import { statement } from '../../src/crypto/index.js';
import { pack, signBatch } from '../../src/hotstuff/chain/batches.js';
import { LOG_LIMITS, maxHeaderBytes } from '../../src/hotstuff/chain/limits.js';
import { blockBodyCodec, blockCodec, blockHeaderCodec } from '../../src/hotstuff/chain/messages.js';
import { keyOf } from '../../src/hotstuff/chain/records.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { NO_BYTES, sha256 } from '../../src/runtime/index.js';
import { standIn } from '../../src/simulator/index.js';
import { direct, messageIn, partOf, sendFrame } from '../failure-cases/support.js';
import { startCluster } from './support.js';

const batchOf = (cluster, id, text) =>
  signBatch(cluster.life(id).cryptography, cluster.genesis.committee.chainId, 0, pack([Buffer.from(text)]));

const junkBatch = (bytes) => ({
  origin: sha256('origin'),
  sequence: 0,
  transactions: new Uint8Array(bytes),
  signature: NO_BYTES,
});

// A proposal that waits for its parent shows itself: its certificate is taken in.
test.each([
  ['within the limits', {}, [], true],
  ['with a long header', { beacon: new Uint8Array(maxHeaderBytes(4)) }, [], false],
  ['with a short parent', { parent: new Uint8Array(31) }, [], false],
  ['with a long body', {}, [junkBatch(1000)], false],
  ['with too many batches', {}, Array(LOG_LIMITS.batchesPerBlock + 1).fill(junkBatch(1)), false],
])('only a proposal that could be valid waits for its parent: one %s', async (_, fields, batches, waits) => {
  const cluster = await startCluster({ members: 4, shape: 'star' });
  const proposer = cluster.leader();
  const round = { epoch: 0, view: 0, sequence: 2, phase: 0 };
  const body = blockBodyCodec.encode({ batches });
  const header = blockHeaderCodec.encode({
    proposer,
    height: 3,
    parent: sha256('nothing'),
    justify: { round, ...partOf(cluster.genesis.committee, round, [0, 1, 2]) },
    bodyHash: sha256(body),
    bodyBytes: body.length,
    ...fields,
  });
  const hotstuff = cluster.hotstuff((proposer + 1) % 4);
  const payload = blockCodec.encode({ header, body });
  await cluster.settle(cluster.overlay(proposer).disseminate({ epoch: 0, view: 0, sequence: 3, payload }));
  await cluster.runFor(2000);
  expect(hotstuff.status().certified.height === 2).toBe(waits);
});

test('nobody fetches the parent of a proposal that no certificate vouches for', async () => {
  const cluster = await startCluster({ members: 4, shape: 'star' });
  const proposer = cluster.leader();
  let fetches = 0;
  cluster.network.filter = (_from, _to, frame) => {
    if (messageIn(frame).getBlocks) fetches++;
    return true;
  };
  const fields = { proposer, height: 3, parent: sha256('forged'), bodyHash: sha256(NO_BYTES) };
  const payload = blockCodec.encode({ header: blockHeaderCodec.encode(fields), body: NO_BYTES });
  await cluster.settle(cluster.overlay(proposer).disseminate({ epoch: 0, view: 0, sequence: 3, payload }));
  await cluster.runFor(5000);
  expect(fetches).toBe(0);
});

test.each([
  [0, ['small']],
  [100_000, []],
])('a batch is kept only if its message is not padded: %i bytes more', async (padding, log) => {
  const cluster = await startCluster({ members: 4 });
  const leader = cluster.leader();
  const sender = (leader + 1) % 4;
  const timeouts = { view: 0, signers: NO_BYTES, signature: new Uint8Array(padding) };
  const status = padding > 0 ? { firstHeight: 1, height: 0, view: 0, timeouts } : undefined;
  sendFrame(cluster, sender, leader, direct({ batch: batchOf(cluster, sender, 'small'), status }));
  await cluster.runFor(2000);
  expect(await cluster.transactions(leader)).toEqual(log);
});

test('the frames of a member that is being ignored are not even decoded', async () => {
  const cluster = await startCluster({ members: 4 });
  const send = (frame) => cluster.machine(1).transport.send(cluster.machine(0).peer, 'payload', frame);
  const frame = frameCodec.encode({ epoch: 0, direct: new Uint8Array(54_321) });
  const decode = vi.spyOn(frameCodec, 'decode');
  const decodings = () => decode.mock.calls.filter(([bytes]) => bytes.length === frame.length).length;
  send(frame);
  send(Uint8Array.of(0xff));
  send(frame);
  await cluster.runFor(1000);
  expect(decodings()).toBe(1);
  decode.mockRestore();
});

test.each([
  ['running', true],
  ['stopped meanwhile', false],
])('a check of timeouts writes the safety record only for a replica that runs: one %s', async (_, runs) => {
  const cluster = await startCluster({ members: 4 });
  const { committee } = cluster.genesis;
  const { cryptography, hotstuff } = cluster.life(0);
  const message = statement('timeout', committee.chainId, { epoch: 0, view: 0, sequence: 0, phase: 0 });
  const signature = standIn.sum(
    [1, 2, 3].map((member) => ({
      signature: standIn.sign(committee.member(member).blsKey, message),
      times: 1,
    })),
  );
  const verify = cryptography.verify.bind(cryptography);
  const checks = vi.spyOn(cryptography, 'verify').mockImplementation((...claims) => {
    if (!runs) hotstuff.stop();
    return verify(...claims);
  });
  const timeouts = { view: 0, signers: SignerSet.of(1, 2, 3).encode(), signature };
  sendFrame(cluster, 1, 0, direct({ status: { firstHeight: 1, height: 0, view: 1, timeouts } }));
  await cluster.runFor(500);
  expect(checks).toHaveBeenCalledOnce();
  expect(cluster.machine(0).disk.contents.has(keyOf('safety', 0))).toBe(runs);
});

test.each([
  [1, true],
  [2, false],
])(
  "a batch is held against its bearer only if the bearer's epoch forbids its origin: epoch %i",
  async (epoch, isAnswered) => {
    const cluster = await startCluster({ members: 4, spares: 1 });
    const batch = batchOf(cluster, 3, 'late');
    for (const next of [1, 2]) {
      cluster.approve(cluster.chain.epoch(next, [0, 1, 2, 4]), [0, 1, 2]);
      const hasBegun = () => [0, 1, 2, 4].every((id) => cluster.hotstuff(id).status().epoch === next);
      expect(await cluster.runUntil(hasBegun)).toBe(true);
    }
    let answered = false;
    cluster.network.filter = (_from, _to, frame) => {
      answered ||= messageIn(frame).answers === 77;
      return true;
    };
    sendFrame(cluster, 1, 0, direct({ epoch, batch }));
    sendFrame(cluster, 1, 0, direct({ epoch, request: 77, getLog: 1 }));
    await cluster.runFor(500);
    expect(answered).toBe(isAnswered);
  },
);
