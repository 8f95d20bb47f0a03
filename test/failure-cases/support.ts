import { SignerSet } from '../../src/committee/index.js';
import { voteMessage } from '../../src/crypto/index.js';
import { messageCodec } from '../../src/hotstuff/chain/messages.js';
import { frameCodec } from '../../src/overlay/frames/messages.js';
import { sha256, toHex } from '../../src/runtime/index.js';
import { standIn } from '../../src/simulator/index.js';

export const range = (length) => Array.from({ length }, (_, index) => index);

export const DIGEST = sha256('a block');

/** The members' votes, added up, as they travel. */
export function partOf(committee, round, members, digest = DIGEST) {
  const message = voteMessage(committee, round, digest);
  const addends = members.map((member) => ({
    signature: standIn.sign(committee.member(member).blsKey, message),
    times: 1,
  }));
  return { digest, signers: SignerSet.of(...members).encode(), signature: standIn.sum(addends) };
}

/** Sends a frame that the machine's own code did not write. */
export function sendFrame(cluster, from, to, frame) {
  const bytes = frameCodec.encode({ epoch: 0, ...frame });
  cluster.machine(from).transport.sendUnhooked(cluster.machine(to).peer, 'payload', bytes);
}

export const direct = (message) => ({ epoch: 0, direct: messageCodec.encode({ epoch: 0, ...message }) });

/** The HotStuff message in a frame; empty if it holds none. */
export function messageIn(frame) {
  const body = frameCodec.decode(frame)?.direct;
  return (body && messageCodec.decode(body)) ?? {};
}

/** Returns a test for whether the machine has signed a vote, in any life from now on. */
export function watchVotes(cluster, id) {
  const signed = new Set();
  cluster.machine(id).hooks = { sign: (_kind, message) => void signed.add(toHex(message)) };
  return ({ view, height, hash }) =>
    signed.has(
      toHex(voteMessage(cluster.genesis.committee, { epoch: 0, view, sequence: height, phase: 0 }, hash)),
    );
}
