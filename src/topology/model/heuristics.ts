/** The heuristics of Teixeira's "Self-adapting BFT consensus" (Kauri Adaptive), chapter 4, by name. */

export const BIN_HEURISTICS = ['diversity-aware', 'bandwidth-aware', 'random'] as const;
export const ROOT_HEURISTICS = ['average-latency', 'quorum-latency', 'bandwidth', 'random'] as const;
export const TREE_HEURISTICS = ['generic', 'local-dissemination', 'random'] as const;

/** How the members of one zone get their parents. */
export type LocalHeuristic = (typeof TREE_HEURISTICS)[number];

/** One choice for each of the three steps: who shares a bin, who is its root, and how its tree is built. */
export interface Recipe {
  readonly bins: (typeof BIN_HEURISTICS)[number];
  readonly root: (typeof ROOT_HEURISTICS)[number];
  readonly tree: LocalHeuristic;
}

export type Heuristic = 'auto' | Recipe;

const GENERIC: Recipe = { bins: 'diversity-aware', root: 'average-latency', tree: 'generic' };

/** A name picks its own step, and takes the others from the thesis's combination that it belongs to. */
export const NAMED_HEURISTICS = {
  auto: 'auto',
  generic: GENERIC,
  'diversity-aware': GENERIC,
  'bandwidth-aware': { ...GENERIC, bins: 'bandwidth-aware' },
  'average-latency': GENERIC,
  'quorum-latency': { ...GENERIC, root: 'quorum-latency' },
  bandwidth: { ...GENERIC, root: 'bandwidth' },
  'local-dissemination': { bins: 'bandwidth-aware', root: 'bandwidth', tree: 'local-dissemination' },
  random: { bins: 'random', root: 'random', tree: 'random' },
} as const satisfies Record<string, Heuristic>;

export type HeuristicName = keyof typeof NAMED_HEURISTICS;

export const HEURISTIC_NAMES = Object.keys(NAMED_HEURISTICS) as [HeuristicName, ...HeuristicName[]];

export const DEFAULT_RECIPE = GENERIC;
