import { encodeSigners } from '../../crypto/index.js';
import { present, sha256 } from '../../runtime/index.js';
import {
  type Block,
  type BlockBody,
  blockBodyCodec,
  type BlockHeader,
  blockHeaderCodec,
  certifiedBy,
  decodeHead,
  demotedAfter,
  type Head,
  SCORE_EVERY,
  SCORE_WINDOW,
} from '../chain/index.js';
import type { BlockTree, Node } from './block-tree.js';
import { type Checked, checked } from './checked.js';
import type { Verifier } from './verifier.js';

/** What a proposer is free to choose. The rest of a header follows from this and the parent. */
type Choices = Pick<BlockHeader, 'view' | 'proposer' | 'closings' | 'endsTerm' | 'beacon'>;

/** This member's own block, on the highest certificate. It is not checked again here, but by every other voter. */
export function buildBlock(
  verifier: Verifier,
  tree: BlockTree,
  parent: Node,
  choices: Choices,
  body: BlockBody,
): Checked<Block> {
  const bodyBytes = blockBodyCodec.encode(body);
  const justify = tree.certificate && encodeSigners(tree.certificate);
  const given = {
    ...choices,
    justify,
    bodyHash: verifier.cryptography.hash(bodyBytes),
    bodyBytes: bodyBytes.length,
  };
  const headerBytes = blockHeaderCodec.encode(deriveHeader(verifier, tree, parent, given, body));
  return checked({ ...present(decodeHead(headerBytes)), body, bodyBytes });
}

export function startsTerm({ genesis }: Verifier, parent: Head, view: number): boolean {
  return view > parent.view || parent.height === genesis.height;
}

/**
 * The header that proposers write and voters expect. `justify` certifies an ancestor, and each batch is the next
 * of its origin.
 */
export function deriveHeader(
  verifier: Verifier,
  tree: BlockTree,
  parent: Node,
  choices: Choices & Pick<BlockHeader, 'justify' | 'bodyHash' | 'bodyBytes'>,
  body: BlockBody,
): BlockHeader {
  const { committee, rules, genesis } = verifier;
  const { view, justify, beacon } = choices;
  const before = parent.header;
  const height = parent.height + 1;
  const isFirst = startsTerm(verifier, parent, view);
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
    demoted: demotedAt(verifier, tree, parent, anchor),
    endHeight: body.change ? height : before.endHeight,
    nextEpoch: body.change ? sha256(body.change.config) : before.nextEpoch,
  };
}

function demotedAt(
  { committee }: Verifier,
  tree: BlockTree,
  parent: Node,
  anchor: number,
): readonly number[] {
  const { demoted } = parent.header;
  if (Math.floor(anchor / SCORE_EVERY) === Math.floor(parent.header.anchor / SCORE_EVERY)) return demoted;
  const window: Head[] = [];
  for (const head of tree.ancestry(parent)) {
    if (head.height <= anchor && window.push(head) === SCORE_WINDOW) break;
  }
  return demotedAfter(window, demoted, committee);
}
