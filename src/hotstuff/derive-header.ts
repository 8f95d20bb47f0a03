import { present, sha256 } from '../runtime/index.js';
import { certifiedBy, type Head } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import type { BlockBody, BlockHeader } from './messages.js';
import { demotedAfter, SCORE_EVERY, SCORE_WINDOW } from './reliability.js';

/** What a proposer is free to choose. The rest of a header follows from this and the parent. */
export type Choices = Pick<
  BlockHeader,
  'view' | 'proposer' | 'justify' | 'closings' | 'endsTerm' | 'beacon' | 'bodyHash' | 'bodyBytes'
>;

export function startsTerm({ genesis }: Context, parent: Head, view: number): boolean {
  return view > parent.view || parent.height === genesis.height;
}

/**
 * The header that proposers write and voters expect. `justify` certifies an ancestor, and each batch is the next
 * of its origin.
 */
export function deriveHeader(
  context: Context,
  tree: BlockTree,
  parent: Node,
  choices: Choices,
  body: BlockBody,
): BlockHeader {
  const { committee, rules, genesis } = context;
  const { view, justify, beacon } = choices;
  const before = parent.header;
  const height = parent.height + 1;
  const isFirst = startsTerm(context, parent, view);
  const termStart = isFirst ? height : before.termStart;
  const { termBlocks } = committee.settings;
  const justified = justify && tree.find(parent, certifiedBy(justify));
  const anchor = Math.max(
    before.anchor,
    (justified && rules.commits(tree.trail(parent, justified))?.height) ?? 0,
  );
  const viewAfterParent = parent.height === genesis.height ? 0 : parent.view + 1;
  const failedViews = isFirst ? view - viewAfterParent : before.failedViews;
  const hasServedTerm = termBlocks > 0 && height - termStart + 1 >= termBlocks;
  // Dead members may stand so close in the rotation that the short terms between them commit nothing.
  const owesCommit = failedViews > 0 && anchor < termStart;
  return {
    epoch: committee.epoch,
    view,
    height,
    parent: parent.hash,
    proposer: choices.proposer,
    justify,
    bodyHash: choices.bodyHash,
    bodyBytes: choices.bodyBytes,
    sequencesHash: present(parent.sequences.after(body.batches)).hash,
    closings: choices.closings,
    anchor,
    lastFilled: body.batches.length > 0 || body.change ? height : before.lastFilled,
    termStart,
    failedViews,
    endsTerm: choices.endsTerm || (hasServedTerm && !owesCommit),
    beacon,
    seed: beacon.length > 0 ? sha256(before.seed, beacon) : before.seed,
    demoted: demotedAt(context, tree, parent, anchor),
    endHeight: body.change ? height : before.endHeight,
    nextEpoch: body.change ? sha256(body.change.config) : before.nextEpoch,
  };
}

function demotedAt({ committee }: Context, tree: BlockTree, parent: Node, anchor: number): readonly number[] {
  const { demoted } = parent.header;
  if (Math.floor(anchor / SCORE_EVERY) === Math.floor(parent.header.anchor / SCORE_EVERY)) return demoted;
  const window: Head[] = [];
  for (const head of tree.ancestry(parent)) {
    if (head.height <= anchor && window.push(head) === SCORE_WINDOW) break;
  }
  return demotedAfter(window, demoted, committee);
}
