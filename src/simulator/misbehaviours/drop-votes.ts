import type { Misbehaviour } from './culprit.js';

export const dropVotes: Misbehaviour = {
  summary: 'ignores the votes of every other member',
  begin: (culprit) =>
    culprit.rewriteReceived((frame, from) => (frame.report && from % 2 === 1 ? undefined : frame)),
};
