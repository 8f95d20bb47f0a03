import { type MessageBody, messageCodec } from '../../../hotstuff/chain/index.js';
import { LOG_LIMITS } from '../../../hotstuff/index.js';
import { pieceCount } from '../../../overlay/frames/index.js';
import type { Delivery } from '../../../overlay/index.js';
import type { Misbehaviour } from '../culprit/index.js';

const EVERY_MS = 100;
const FETCHES_PER_TURN = 3;
const OTHERS_EVERY = 3;
/** Far above the numbers of the member's own requests, so that it takes no reply for one of theirs. */
const FIRST_REQUEST = 2 ** 48;

/** The leader and one of its children are asked at every turn, and any other member while the replies do not choke it. */
export const drain: Misbehaviour = {
  summary: 'keeps asking for blocks and pieces that it already has',
  begin(culprit) {
    const { random, committee } = culprit;
    let request = FIRST_REQUEST;
    let committed: { readonly height: number; readonly hash: Uint8Array } | undefined;
    let delivered: Delivery | undefined;
    culprit.inEachLife(({ hotstuff }) => hotstuff.on('commit', (block) => (committed = block)));
    culprit.inEachLife(({ overlay }) => overlay.on('delivery', (delivery) => (delivered = delivery)));
    culprit.rewriteReceived((frame) => {
      const answers = frame.direct && messageCodec.decode(frame.direct)?.answers;
      return answers && answers > FIRST_REQUEST ? undefined : frame;
    });

    const ask = (member: number, body: MessageBody): void =>
      culprit.send(member, {
        epoch: 0,
        direct: messageCodec.encode({ epoch: 0, request: ++request, ...body }),
      });
    const drainOne = (member: number): void => {
      if (committed) {
        const { height, hash } = committed;
        ask(member, { getBlocks: { height, hash, count: LOG_LIMITS.replyBlocks } });
      }
      if (!delivered) return;
      const { round, payload } = delivered;
      const indices = Array.from({ length: Math.max(pieceCount(payload.length), 16) }, (_, index) => index);
      for (let count = 0; count < FETCHES_PER_TURN; count++)
        culprit.send(member, { epoch: round.epoch, fetch: { ...round, indices } });
      culprit.send(member, { epoch: round.epoch, attach: round });
    };
    culprit.every(EVERY_MS, () => {
      const { tree } = culprit.life.overlay.status();
      const children = tree.childrenOf(tree.root);
      const child = children[random.below(children.length)] ?? tree.root;
      const hasRoom = culprit.machine.downlink.freeAtMs.payload < culprit.cluster.nowMs;
      const other = hasRoom && random.below(OTHERS_EVERY) === 0 ? random.below(committee.size) : child;
      for (const member of new Set([tree.root, child, other])) drainOne(member);
    });
  },
};
