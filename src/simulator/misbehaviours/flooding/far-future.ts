import { statement } from '../../../crypto/index.js';
import { messageCodec } from '../../../hotstuff/chain/index.js';
import { NO_BYTES } from '../../../runtime/index.js';
import { standIn } from '../../machine/index.js';
import type { Culprit } from '../culprit/index.js';
import type { FrameMaker } from './flooding.js';

const distant = ({ random }: Culprit): number => 1000 + random.below(2 ** 30);

export const FAR_FUTURE: readonly FrameMaker[] = [
  (culprit) => ({ epoch: distant(culprit), viewQuery: true }),
  (culprit) => ({ epoch: 0, report: { view: distant(culprit), sequence: 0, phase: 0, parts: [] } }),
  (culprit) => {
    const { epoch, view } = culprit.life.hotstuff.status();
    return { epoch, report: { view, sequence: distant(culprit), phase: 0, parts: [] } };
  },
  (culprit) => ({
    epoch: 0,
    announcement: { view: distant(culprit), leader: culprit.id, seed: NO_BYTES, demoted: [], star: false },
  }),
  (culprit) => {
    const view = distant(culprit);
    const message = statement('timeout', culprit.committee.chainId, {
      epoch: 0,
      view,
      sequence: 0,
      phase: 0,
    });
    const complaint = { view, signature: standIn.sign(culprit.machine.keys.blsKey, message) };
    const status = { firstHeight: 1, height: distant(culprit), view };
    return { epoch: 0, direct: messageCodec.encode({ epoch: 0, request: 0, answers: 0, complaint, status }) };
  },
];
