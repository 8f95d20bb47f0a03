// A member that takes no part, and sends the rest of its own test committee all the rubbish that they will read.
import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../../src/bench/processes/subprocess.js';
import { SignerSet } from '../../src/committee/index.js';
import { createCryptography } from '../../src/crypto/native.js';
import { createNode } from '../../src/network/index.js';
import type { Status } from '../../src/node/api/types.js';
import { readHome } from '../../src/node/home/home.js';
import { SILENT_LOGGER } from '../../src/node/silent-logger.js';
import { type FrameBody, frameCodec, headerCodec, type Position } from '../../src/overlay/frames/messages.js';
import {
  type Lane,
  MAX_FRAME_BYTES,
  NO_BYTES,
  type Peer,
  present,
  type Transport,
} from '../../src/runtime/index.js';

const BULK = randomBytes(MAX_FRAME_BYTES.payload);
let member: { self: number; signature: Uint8Array; transport: Transport; peers: readonly Peer[] };

/** `signature` is a valid point, so that only a pairing shows it to be wrong. */
function* rubbish(
  { self, signature }: typeof member,
  { view, height }: Status,
): Generator<[Lane, Uint8Array]> {
  const frame = (body: FrameBody): Uint8Array => frameCodec.encode({ epoch: 0, ...body });
  const report = (position: Position): Uint8Array => {
    const parts = [{ digest: randomBytes(32), signers: SignerSet.of(self).encode(), signature }];
    return frame({ report: { ...position, phase: 0, parts } });
  };
  const far = { view: view + 1 + randomInt(2 ** 40), sequence: randomInt(2 ** 40) };
  const near = { view, sequence: height + randomInt(20) };
  const plan = { view: far.view, leader: self, seed: NO_BYTES, demoted: [], star: false };
  const fields = {
    ...far,
    origin: self,
    plan,
    root: randomBytes(32),
    payloadBytes: 1000,
    needed: 1,
    total: 1,
    depth: 1,
  };
  const header = { header: headerCodec.encode(fields), signature: randomBytes(64) };
  yield ['control', randomBytes(1 + randomInt(200))];
  yield ['control', report(near)];
  yield ['control', report(far)];
  yield ['control', frame({ announcement: plan })];
  yield ['control', frame({ fetch: { ...near, indices: [0] } })];
  yield ['control', frame({ direct: randomBytes(100) })];
  yield ['payload', frame({ piece: { header, index: 0, data: randomBytes(1000), proof: NO_BYTES } })];
  if (randomInt(200) === 0) yield ['payload', BULK.subarray(randomInt(BULK.length))];
}

const calls = {
  async join(folder: string): Promise<void> {
    const { keys, genesis, self: peer } = readHome(folder);
    const self = present(genesis.committee.indexOf(peer));
    const node = await createNode({
      nodeSeed: keys.nodeSeed,
      listen: genesis.committee.member(self).address,
      logger: SILENT_LOGGER,
    });
    node.services.tawa.admit([genesis]);
    const signature = await (await createCryptography(keys, { threads: 0 })).sign(randomBytes(32));
    member = { self, signature, transport: node.services.tawa, peers: genesis.committee.peers };
  },

  /** Returns how many frames and bytes the transport took. */
  async flood({
    durationMs,
    status,
  }: {
    durationMs: number;
    status: Status;
  }): Promise<Record<'frames' | 'bytes', number>> {
    const sent = { frames: 0, bytes: 0 };
    for (const endMs = performance.now() + durationMs; performance.now() < endMs; await sleep(1)) {
      for (const [lane, frame] of Array.from({ length: 20 }, () => [...rubbish(member, status)]).flat()) {
        const taken = member.peers.filter((peer) => member.transport.send(peer, lane, frame)).length;
        sent.frames += taken;
        sent.bytes += taken * frame.length;
      }
    }
    return sent;
  },
};

export type FlooderCalls = typeof calls;
serve(calls);
