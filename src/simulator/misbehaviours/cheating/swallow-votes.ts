import type { Misbehaviour } from '../culprit/index.js';

export const swallowVotes: Misbehaviour = {
  summary: 'acknowledges its children, but passes no vote on',
  begin: (culprit) => culprit.rewriteSent((frame) => (frame.report ? undefined : frame)),
};
