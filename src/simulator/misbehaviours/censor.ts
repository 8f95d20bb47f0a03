import { messageCodec } from '../../hotstuff/messages.js';
import type { Misbehaviour } from './culprit.js';

export const censor: Misbehaviour = {
  summary: 'as leader, leaves out every transaction that another member submits',
  begin: (culprit) =>
    culprit.rewriteReceived((frame) => {
      const message = frame.direct && messageCodec.decode(frame.direct);
      return (message?.batch ?? message?.overdue) ? undefined : frame;
    }),
};
