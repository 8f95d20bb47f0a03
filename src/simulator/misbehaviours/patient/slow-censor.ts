import { CHEATING } from '../cheating/index.js';
import type { Misbehaviour } from '../culprit/index.js';

/** It keeps a transaction of its own waiting, so that it always has a block to show. */
export const slowCensor: Misbehaviour = {
  summary: 'as leader, censors, and proposes one block just before each view timeout',
  begin(culprit) {
    const waiting: (() => void)[] = [];
    const proceed = (): void => waiting.splice(0).forEach((resolve) => resolve());
    CHEATING.censor.begin(culprit);
    culprit.wrap('ready', (ready) => async (epoch, signal) => {
      await new Promise<void>((resolve) => waiting.push(resolve));
      await ready(epoch, signal);
    });
    const keepBusy = (): void => {
      const { leader, member, state } = culprit.life.hotstuff.status();
      if (leader === member && state === 'voting') culprit.cluster.submit(culprit.id, 'filler');
    };
    culprit.every(400, keepBusy);
    culprit.beforeEachTimeout(proceed);
    culprit.onReform(proceed);
  },
};
