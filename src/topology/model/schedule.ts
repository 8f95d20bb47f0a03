import type { Committee } from '../../committee/index.js';
import { NO_BYTES } from '../../runtime/index.js';
import type { Shape, Topology } from './topology.js';
import type { Tree } from './tree.js';

/** All that picks a tree, beside the epoch. */
export interface ViewPlan {
  readonly view: number;
  /** The root. Any member may be named. */
  readonly leader: number;
  /** Shuffles the members within their zones. Empty for the planned order. */
  readonly seed: Uint8Array;
  /** Members to keep at the leaves, ascending. The leader stays the root even if listed. */
  readonly demoted: readonly number[];
  /** The last resort: no relays. */
  readonly star: boolean;
}

/** How a striped payload travels: piece i goes down tree i, and any `needed` pieces rebuild it. */
export interface Stripes {
  readonly needed: number;
  /** Each is rooted at the leader, which has one child in it. No other member relays in two of them. */
  readonly trees: readonly Tree[];
}

/** An epoch's trees. It keeps its recent results, so asking again is cheap and gives the same object. */
export interface Schedule {
  readonly shape: Shape;
  /** The views of one lap, this many, have no planned root or relay in common. */
  readonly bins: number;
  /** The planned root. Every member that may be a root gets its turn. */
  leaderOf(view: number): number;
  /** The tree that votes climb, and that payloads descend unless they are striped. */
  treeFor(plan: ViewPlan): Tree;
  /** Undefined unless the shape is striped, the plan has relays, and the committee is large enough. */
  stripesFor(plan: ViewPlan): Stripes | undefined;
  /**
   * How long the topology says `member` waits, from holding a payload until its whole subtree has answered.
   * Zero where the topology gives no latencies or rates. A first guess for timers.
   */
  predictWaitMs(tree: Tree, member: number, payloadBytes: number): number;
}

/** A view as the topology has it: its planned leader, with nobody shuffled or demoted. */
export function plannedView(schedule: Schedule, view: number): ViewPlan {
  return { view, leader: schedule.leaderOf(view), seed: NO_BYTES, demoted: [], star: false };
}

/** A committee with its trees. */
export interface Epoch {
  readonly committee: Committee;
  readonly topology: Topology;
  /** Planned when first read, which can take seconds, unless `prepare` has done that. */
  readonly schedule: Schedule;
  /** The committee and the topology in canonical form: what members approve and the log orders. */
  readonly config: Uint8Array;
  /** The SHA-256 of `config`. */
  readonly hash: Uint8Array;
  /** Leaves the slow part of planning to `planner`, if there is such a part and it is not yet done. */
  prepare(planner: Planner): Promise<void>;
}

/** Gives the result of `chooseFor(config)`. */
export type Planner = (config: Uint8Array) => Promise<unknown>;
