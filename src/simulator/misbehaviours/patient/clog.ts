import { messageCodec, pack, signBatch } from '../../../hotstuff/chain/index.js';
import { frameCodec } from '../../../overlay/frames/index.js';
import type { Misbehaviour } from '../culprit/index.js';

/** More than a leader keeps from one origin, by either measure. */
const BYTES_PER_LEADER = 16 << 20;
const BATCHES_PER_LEADER = 512;

export const clog: Misbehaviour = {
  summary: 'sends each leader full batches that skip its next number, so that no block can take them',
  begin(culprit) {
    const { chainId, settings } = culprit.committee;
    const packed = pack([new Uint8Array(settings.blockBytes)]);
    const count = Math.min(BATCHES_PER_LEADER, BYTES_PER_LEADER / packed.length);
    const sent = new Map<number, number>();
    let next = 0;
    culprit.inEachLife(({ hotstuff, machine }) =>
      hotstuff.on('commit', ({ batches }) => {
        for (const { origin, sequence } of batches) if (origin === machine.peer) next = sequence + 1;
      }),
    );
    culprit.trickle(() => {
      const { hotstuff, cryptography } = culprit.life;
      const { epoch, leader } = hotstuff.status();
      const ahead = (sent.get(leader) ?? 0) + 1;
      if (ahead > count) return undefined;
      sent.set(leader, ahead);
      const batch = signBatch(cryptography, chainId, next + ahead, packed);
      const frame = frameCodec.encode({ epoch: 0, direct: messageCodec.encode({ epoch, batch }) });
      return { to: leader, lane: 'payload', frame };
    });
  },
};
