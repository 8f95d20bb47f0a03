/** The correct build, and six that each lack one safeguard. They exist to show that the checkers notice. */
import { Committee } from '../../dist/committee/index.js';

class HalfQuorum extends Committee {
  isQuorum(members) {
    return 2n * this.weightOf(members) >= this.totalWeight;
  }
}

const withRules = (change) => () => ({ rules: (standard) => ({ ...standard, ...change(standard) }) });

/** `hotstuff` overrides what each member starts with. `plot` is where the fault ends in `outcome`. */
export const FAULTY_BUILDS = {
  'no-lock': {
    plot: 'hidden-commit',
    outcome: 'fork',
    hotstuff: withRules(() => ({ lockAfter: (lock) => lock })),
  },
  'many-chains-per-view': {
    plot: 'back-and-forth',
    outcome: 'fork',
    hotstuff: withRules((standard) => ({
      mayVote: (voter, candidate) => standard.mayVote(voter, { ...candidate, extendsLastVote: true }),
    })),
  },
  'commits-across-gaps': {
    plot: 'leapfrog',
    outcome: 'fork',
    hotstuff: withRules(({ links }) => ({ commits: (trail) => trail[links] })),
  },
  'smaller-quorum': {
    plot: 'halves',
    outcome: 'fork',
    committee: (committee) => new HalfQuorum(committee),
  },
  'signs-before-syncing': {
    plot: 'power-failure',
    outcome: 'fork',
    hotstuff: ({ storage }) => ({
      storage: {
        get: (key) => storage.get(key),
        scan: (range) => storage.scan(range),
        write(changes) {
          const synced = storage.write(changes);
          return changes.every(({ key }) => /^(safety|head|body)\//.test(key)) ? Promise.resolve() : synced;
        },
      },
    }),
  },
  'impatient-leader': {
    plot: 'hidden-lock',
    outcome: 'stall',
    hotstuff: withRules(() => ({ leaderWaits: false })),
  },
};

export const BUILDS = { correct: {}, ...FAULTY_BUILDS };
