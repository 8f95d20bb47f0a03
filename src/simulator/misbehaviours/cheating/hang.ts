import type { Misbehaviour } from '../culprit/index.js';

export const hang: Misbehaviour = {
  summary: 'keeps its connections open and does nothing',
  begin(culprit) {
    culprit.machine.hang();
    culprit.onReform(() => culprit.machine.resume());
  },
};
