/**
 * Scenarios aimed at one rule each: without it they end in a fork or a stall. The seed casts the roles and picks
 * the settings. A, B and C are correct, and T and U are the twins.
 */
import { diceFor, range } from './dice.js';
import type { Kind } from './frames.js';
import type { Act, Scenario } from './scenario.js';

interface Cast extends Readonly<Record<'A' | 'B' | 'C' | 'T' | 'U', number>> {
  /** The block that brings the certificate which commits the first. */
  readonly decisive: number;
}

/** How a plot differs from what all have in common. */
type Script = Partial<Omit<Scenario, 'acts'>> & { readonly acts: readonly Partial<Act>[] };

function plot(write: (cast: Cast) => Script): (seed: number) => Scenario {
  return (seed) => {
    const dice = diceFor(`plot ${seed}`);
    const [A, B, C, T] = dice.shuffled(range(4)) as [number, number, number, number];
    const U = 4;
    const commitRule = dice.pick(['three-chain', 'two-chain']);
    const decisive = commitRule === 'three-chain' ? 4 : 3;
    const { acts, ...rest } = write({ A, B, C, T, U, decisive });
    return {
      seed,
      stakes: [1, 1, 1, 1],
      shape: 'star',
      settings: { commitRule, termBlocks: 0, reshuffle: dice.chance(50) },
      twins: [T],
      leaders: [T, T, T, T],
      acts: acts.map((act, at) => ({
        // Without batches, each twin's chain is one full block and the empty ones that commit it.
        lost: ['batch', 'catchUp'],
        limitMs: 30_000,
        submit: at === 0 ? [A, B, C, T, U] : [],
        ...act,
      })),
      ...rest,
    };
  };
}

const VIEW_CHANGE: Kind[] = ['complaint', 'newView'];
const QUIET: Kind[] = ['batch', 'catchUp', 'status', ...VIEW_CHANGE];

export const PLOTS = {
  /** Each twin leads half of the committee. */
  halves: plot(({ A, T }) => ({ acts: [{ groups: [[T, A]], limitMs: 2000 }] })),

  /** Only A learns that T's block is committed. Then U, which has heard nothing, leads B and C. */
  'hidden-commit': plot(({ A, B, T, U, decisive }) => ({
    trick: 'deaf',
    acts: [
      { groups: [[T, A, B]], until: { proposals: decisive, by: T } },
      { groups: [[T, A]], lost: QUIET, limitMs: 100 },
      { groups: [[T, A]], until: { proposals: decisive + 1, by: U }, limitMs: 10_000 },
      { groups: [[T, A]], limitMs: 100 },
    ],
  })),

  /** In one view, B goes back and forth between the twins, and restarts on each way, which clears its overlay. */
  'back-and-forth': plot(({ A, B, T, U, decisive }) => ({
    acts: [
      { groups: [[T, A]], until: { proposals: 2, by: U } },
      { groups: [[T, A, B]], restart: [B], until: { proposals: decisive - 1, by: T } },
      { groups: [[T, A]], restart: [B], until: { proposals: decisive - 2, by: U } },
      { groups: [[T, A]], limitMs: 100 },
    ].map((act) => ({ lost: QUIET, ...act })),
  })),

  /** B, whose disk is slow, loses power just as its votes have committed T's block, and wakes up beside U. */
  'power-failure': plot(({ A, B, T, U, decisive }) => ({
    slowDisk: { id: B, syncMs: 100 },
    acts: [
      { groups: [[T, A, B]], until: { proposals: decisive, by: T } },
      { groups: [[T, A]], restart: [B], until: { proposals: decisive - 1, by: U } },
      { groups: [[T, A]], limitMs: 100 },
    ].map((act) => ({ lost: QUIET, ...act })),
  })),

  /** The twins take turns to lead, each on its own chain, so that the first link of each skips a view. */
  leapfrog: plot(({ A, B, C, T, U, decisive }) => {
    const nextView: Partial<Act> = { groups: [[T], [U]], passes: ['complaint'], until: { views: 1 } };
    const lead = (by: number, others: readonly number[], proposals: number): Partial<Act> => ({
      groups: [[by, ...others]],
      until: { proposals, by },
    });
    return {
      trick: 'deaf',
      acts: [
        lead(T, [A, B], 2),
        nextView,
        lead(U, [B, C], 2),
        nextView,
        lead(T, [A, B], decisive - 1),
        { groups: [[T, A], [U]], lost: QUIET, limitMs: 100 },
        { ...nextView, groups: [[T, A]], passes: [] },
        lead(U, [B, C], decisive - 1),
        { groups: [[T, A]], limitMs: 100 },
      ],
    };
  }),

  /** T leads every other view, and each time leaves A, whose link is slow, with a lock that B has not heard of. */
  'hidden-lock': plot(({ A, B, T, U }) => ({
    settings: { commitRule: 'two-chain', termBlocks: 0, reshuffle: false },
    trick: 'secretive',
    confidant: A,
    slowLink: { id: A, delayMs: 60 },
    leaders: range(1000).map((view) => (view % 2 === 0 ? T : B)),
    staying: [T],
    acts: [{ crash: [U], until: { views: 1 } }],
  })),
};

export type PlotName = keyof typeof PLOTS;
