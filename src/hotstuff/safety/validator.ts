/** Whether a block is valid on its parent. The answer is the same at every member and at any time. */
import { equalBytes, TawaError } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import {
  type Block,
  blockHeaderCodec,
  certifiedBy,
  isSameBlock,
  LOG_LIMITS,
  maxBodyCost,
} from '../chain/index.js';
import type { BlockId } from '../types.js';
import type { BlockTree, Node } from './block-tree.js';
import { type Checked, checked } from './checked.js';
import { deriveHeader, startsTerm } from './header.js';
import { Signatures } from './signatures.js';
import type { Verifier } from './verifier.js';

export class Validator {
  private readonly signatures: Signatures;

  constructor(
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
  ) {
    this.signatures = new Signatures(verifier, tree);
  }

  /** Returns the block, or what is wrong with it. The signatures of its `waiting` descendants are checked with its own. */
  async check(parent: Node, block: Block, waiting: readonly Block[]): Promise<Checked<Block> | string> {
    const { verifier, tree } = this;
    const fault =
      linkFault(verifier, tree, parent, block) ??
      closingsFault(tree, parent, block) ??
      bodyFault(verifier, parent, block);
    if (fault) return fault;
    const expected = deriveHeader(verifier, tree, parent, block.header, block.body);
    if (!equalBytes(blockHeaderCodec.encode(expected), blockHeaderCodec.encode(block.header)))
      return 'its header does not follow from its parent';
    if (!(await this.signatures.hold(parent, block, waiting)))
      return 'it holds a wrong signature, or a certificate without a quorum';
    return (block.body.change && configFault(verifier, block.body.change.config)) ?? checked(block);
  }
}

function linkFault(verifier: Verifier, tree: BlockTree, parent: Node, block: Block): string | undefined {
  const { committee } = verifier;
  const { view, proposer, beacon } = block.header;
  const justified = tree.justifiedBy(block);
  const isFirst = startsTerm(verifier, parent, view);

  if (block.height !== parent.height + 1 || view < parent.view) return 'its height or view is impossible';
  if (beacon.length > 0 !== (isFirst && committee.settings.reshuffle))
    return 'its beacon is missing or out of place';
  if (
    block.height - justified.height > LOG_LIMITS.depth ||
    justified.height < tree.justifiedBy(parent).height
  )
    return 'its justify is too old';
  if (!tree.find(parent, justified)) return 'its justify is not for an ancestor';
  if (!isFirst)
    return parent.header.endsTerm || proposer !== parent.header.proposer
      ? 'it continues a term that is not its own'
      : undefined;
  const isHandover = parent.header.endsTerm && view === parent.view + 1 && justified.view === parent.view;
  return isHandover || isSameBlock(justified, parent)
    ? undefined
    : 'it starts a view on an uncertified block';
}

/** Those of `blocks` whose closing certificates a child of `parent` may record. */
export function recordable<Id extends BlockId>(tree: BlockTree, parent: Node, blocks: readonly Id[]): Id[] {
  const lowest = Math.max(
    parent.height + 1 - LOG_LIMITS.closingAge,
    Math.min(...blocks.map(({ height }) => height)),
  );
  const recorded = new Set<number>();
  const found: Id[] = [];
  for (const head of tree.ancestry(parent)) {
    if (head.height < lowest) break;
    const block = recorded.has(head.height) ? undefined : blocks.find((id) => isSameBlock(id, head));
    if (block) found.unshift(block);
    for (const { round } of head.header.closings) recorded.add(round.sequence);
  }
  return found;
}

function closingsFault(tree: BlockTree, parent: Node, { header: { closings } }: Block): string | undefined {
  if (closings.length > LOG_LIMITS.closingsPerBlock) return 'it holds too many closing certificates';
  const allowed = recordable(tree, parent, closings.map(certifiedBy));
  return allowed.length === closings.length
    ? undefined
    : 'a closing certificate is repeated, or not for a recent ancestor';
}

function bodyFault(
  verifier: Verifier,
  parent: Node,
  { body: { batches, change } }: Block,
): string | undefined {
  const mostCost = maxBodyCost(verifier.committee.settings);
  if (parent.header.endHeight > 0 && (batches.length > 0 || change))
    return 'it adds to an epoch that has ended';
  if (!parent.sequences.after(batches)) return 'it repeats or skips a batch';
  let cost = 0;
  for (const batch of batches) {
    cost += verifier.checkBatch(batch) ?? Infinity;
    if (cost > mostCost) return 'a batch is not valid, or does not fit';
  }
  return undefined;
}

function configFault(verifier: Verifier, config: Uint8Array): string | undefined {
  try {
    checkSuccession(verifier.epoch, verifier.decodeEpoch(config));
    return undefined;
  } catch (error) {
    if (error instanceof TawaError) return error.message;
    throw error;
  }
}

/** Throws unless `next` can follow `current` in the log. */
export function checkSuccession({ committee: current }: Epoch, { committee: next, config }: Epoch): void {
  const refuse = (cause: string): never => {
    throw new TawaError('invalid', `That cannot be the next epoch: ${cause}.`);
  };
  if (next.chain !== current.chain) refuse(`its chain is "${next.chain}", not "${current.chain}"`);
  if (next.epoch !== current.epoch + 1)
    refuse(`it is epoch ${next.epoch}, and the log is in epoch ${current.epoch}`);
  if (next.settings.signing !== 'tawa') refuse('HotStuff needs members that sign for themselves');
  if (next.settings.blockBytes < current.settings.blockBytes)
    refuse('with smaller blocks, batches that are under way might never fit');
  if (config.length > LOG_LIMITS.configBytes)
    refuse(`it takes ${config.length} bytes, and the limit is ${LOG_LIMITS.configBytes}`);
}
