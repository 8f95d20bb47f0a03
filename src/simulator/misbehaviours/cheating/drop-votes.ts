import type { Misbehaviour } from '../culprit/index.js';

export const dropVotes: Misbehaviour = {
  summary: 'ignores the votes of every second member',
  begin: (culprit) =>
    culprit.rewriteReceived((frame, from) => (frame.report && from % 2 === 1 ? undefined : frame)),
};
