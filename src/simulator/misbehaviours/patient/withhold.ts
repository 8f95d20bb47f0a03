import { messageCodec } from '../../../hotstuff/chain/index.js';
import type { Culprit, Misbehaviour } from '../culprit/index.js';

/** They get none of its own batches, and none that they ask for. */
function keepBatchesFrom(culprit: Culprit, isVictim: (member: number) => boolean): void {
  culprit.rewriteSent((frame, to) => {
    const isBatch = frame.direct && messageCodec.decode(frame.direct)?.broadcast;
    return isBatch && to !== culprit.life.hotstuff.status().leader && isVictim(to) ? undefined : frame;
  });
}

export const withhold: Misbehaviour = {
  summary: 'broadcasts its batches to the leader alone',
  begin: (culprit) => keepBatchesFrom(culprit, () => true),
};

/** All culprits pick the same victims: the last members that behave. */
export const starve: Misbehaviour = {
  summary: 'broadcasts its batches to all but as many members as cannot prove it',
  begin(culprit) {
    const { committee, cluster } = culprit;
    let victims: number[] | undefined;
    const pick = (): number[] => {
      const picked: number[] = [];
      for (const member of [...committee.members.keys()].reverse())
        if (!cluster.machine(member).hooks && !committee.isBlocking([...picked, member])) picked.push(member);
      return picked;
    };
    keepBatchesFrom(culprit, (member) => (victims ??= pick()).includes(member));
  },
};
