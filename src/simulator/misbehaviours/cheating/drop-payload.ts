import type { Misbehaviour } from '../culprit/index.js';

export const dropPayload: Misbehaviour = {
  summary: 'votes, but passes no payload on',
  begin: (culprit) => culprit.rewriteSent((frame) => (frame.piece ? undefined : frame)),
};
