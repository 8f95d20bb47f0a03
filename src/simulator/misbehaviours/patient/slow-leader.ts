import { deferred } from '../../../runtime/index.js';
import type { Misbehaviour } from '../culprit/index.js';

/** Its blocks run far ahead of their `justify`, so each certificate looks like progress and few commit anything. */
export const slowLeader: Misbehaviour = {
  summary: 'as leader, lets one certificate out just before each view timeout',
  begin(culprit) {
    const held: (() => void)[] = [];
    culprit.wrap('aggregate', (aggregate) => (round) => {
      const turn = deferred();
      held.push(turn.resolve);
      const { quorum } = aggregate(round);
      return { quorum: turn.promise.then(() => quorum), closing: deferred<never>().promise };
    });
    culprit.beforeEachTimeout(() => held.shift()?.());
    const releaseAll = (): void => held.splice(0).forEach((release) => release());
    culprit.inEachLife(({ hotstuff, machine }) =>
      hotstuff.on('view', ({ leader }) => leader !== machine.member && releaseAll()),
    );
    culprit.onReform(releaseAll);
  },
};
