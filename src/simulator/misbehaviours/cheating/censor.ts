import { messageCodec } from '../../../hotstuff/chain/index.js';
import type { Misbehaviour } from '../culprit/index.js';

export const censor: Misbehaviour = {
  summary: 'as leader, leaves out every transaction that another member submits',
  begin: (culprit) =>
    culprit.rewriteReceived((frame) => {
      const message = frame.direct && messageCodec.decode(frame.direct);
      const isOffered = message?.broadcast !== undefined || message?.offer !== undefined;
      const { leader, member } = culprit.life.hotstuff.status();
      return (message?.batch ?? message?.overdue) || (isOffered && leader === member) ? undefined : frame;
    }),
};
