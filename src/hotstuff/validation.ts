/** Whether a block is valid on its parent. The answer is the same at every member and at any time. */
import { equalBytes, TawaError } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import { type Block, certifiedBy, isSameBlock } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import { deriveHeader, startsTerm } from './derive-header.js';
import { LOG_LIMITS } from './limits.js';
import { blockHeaderCodec } from './messages.js';
import type { BlockId } from './types.js';

/** Returns what is wrong with the block, or undefined. `isSigned` checks its BLS signatures, if it comes to that. */
export async function findFault(
  context: Context,
  tree: BlockTree,
  parent: Node,
  block: Block,
  isSigned: () => Promise<boolean>,
): Promise<string | undefined> {
  const fault =
    linkFault(context, tree, parent, block) ??
    closingsFault(tree, parent, block) ??
    bodyFault(context, parent, block);
  if (fault) return fault;
  const expected = deriveHeader(context, tree, parent, block.header, block.body);
  if (!equalBytes(blockHeaderCodec.encode(expected), blockHeaderCodec.encode(block.header)))
    return 'its header does not follow from its parent';
  if (!(await isSigned())) return 'it holds a wrong signature, or a certificate without a quorum';
  return block.body.change && configFault(context, block.body.change.config);
}

function linkFault(context: Context, tree: BlockTree, parent: Node, block: Block): string | undefined {
  const { committee } = context;
  const { view, proposer, beacon } = block.header;
  const justified = tree.justifiedBy(block);
  const isFirst = startsTerm(context, parent, view);

  if (block.height !== parent.height + 1 || view < parent.view || proposer >= committee.size)
    return 'its height, view or proposer is impossible';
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

function bodyFault(context: Context, parent: Node, { body: { batches, change } }: Block): string | undefined {
  const { blockBytes } = context.committee.settings;
  if (parent.header.endHeight > 0 && (batches.length > 0 || change))
    return 'it adds to an epoch that has ended';
  if (!parent.sequences.after(batches)) return 'it repeats or skips a batch';
  let cost = 0;
  for (const batch of batches) {
    cost += context.checkBatch(batch) ?? Infinity;
    if (cost > blockBytes) return 'a batch is not valid, or does not fit';
  }
  return undefined;
}

function configFault(context: Context, config: Uint8Array): string | undefined {
  try {
    checkSuccession(context.epoch, context.init.decodeEpoch(config));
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
