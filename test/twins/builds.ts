/** The correct build, and six that each lack one safeguard. They exist to show that the checkers notice. */
import { Committee } from '../../src/committee/index.js';
import type { HotStuffInit, Rules } from '../../src/hotstuff/index.js';
import type { PlotName } from './plots.js';
import type { FaultKind } from './witness.js';

export interface Build {
  /** Overrides what each member starts with. */
  readonly hotstuff?: (standard: HotStuffInit) => Partial<HotStuffInit>;
  /** Replaces each epoch's committee. */
  readonly committee?: (standard: Committee) => Committee;
}

export interface FaultyBuild extends Build {
  /** Where the fault ends in `outcome`. */
  readonly plot: PlotName;
  readonly outcome: FaultKind;
}

class HalfQuorum extends Committee {
  override isQuorum(members: Iterable<number>): boolean {
    return 2n * this.weightOf(members) >= this.totalWeight;
  }
}

function withRules(change: (standard: Rules) => Partial<Rules>): Build['hotstuff'] {
  return () => ({ rules: (standard) => ({ ...standard, ...change(standard) }) });
}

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
} satisfies Record<string, FaultyBuild>;

export type BuildName = 'correct' | keyof typeof FAULTY_BUILDS;

export const BUILDS: Record<BuildName, Build> = { correct: {}, ...FAULTY_BUILDS };
