/** Who leads a view, and on which tree. None of it bears on safety. */
import { NO_BYTES } from '../../runtime/index.js';
import type { Epoch, ViewPlan } from '../../topology/index.js';
import type { BlockHeader } from '../chain/index.js';

/** How long the star of last resort stays: enough blocks for the scores to name whoever broke the trees. */
const STAR_BLOCKS = 64;

/** After this many failed views in a row, as many bins as there are have had a turn. */
function lastResortAfter({ schedule }: Epoch): number {
  return Math.max(3, schedule.shape === 'star' ? 0 : schedule.bins);
}

/**
 * The schedule's leader, or a stand-in if that one is demoted. As a last resort all members take turns, whatever
 * their history and roles, which needs no agreement on anything but the view.
 */
export function leaderOf(
  epoch: Epoch,
  view: number,
  demoted: readonly number[],
  failedViews: number,
): number {
  const { schedule, committee } = epoch;
  if (failedViews >= lastResortAfter(epoch)) return view % committee.size;
  const planned = schedule.leaderOf(view);
  if (!demoted.includes(planned)) return planned;
  // Half a lap away, so that a stand-in does not lead twice in a row.
  const turns = Array.from({ length: committee.size }, (_, step) => view + (committee.size >> 1) + step);
  const standIn = turns.find((turn) => !demoted.includes(schedule.leaderOf(turn)));
  return standIn === undefined ? planned : schedule.leaderOf(standIn);
}

/** The leader that follows a block which ends its term. */
export function successorOf(epoch: Epoch, header: BlockHeader): number {
  return leaderOf(epoch, header.view + 1, header.demoted, 0);
}

export function collectorOf(epoch: Epoch, header: BlockHeader): number {
  return header.endsTerm ? successorOf(epoch, header) : header.proposer;
}

/** The tree of the block's own view. After a failed view it is not shuffled, so that the bins stay disjoint. */
export function viewPlanOf(epoch: Epoch, header: BlockHeader): ViewPlan {
  const { view, proposer, demoted, failedViews } = header;
  const star = failedViews >= lastResortAfter(epoch) && header.height - header.termStart < STAR_BLOCKS;
  return { view, leader: proposer, seed: failedViews > 0 ? NO_BYTES : header.seed, demoted, star };
}

/** The tree that must carry the block. */
export function roundPlanOf(epoch: Epoch, header: BlockHeader): ViewPlan {
  const plan = viewPlanOf(epoch, header);
  return header.endsTerm ? { ...plan, view: plan.view + 1, leader: successorOf(epoch, header) } : plan;
}
