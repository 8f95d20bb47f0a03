import type { Code, Cryptography, Encoding } from '../../crypto/index.js';
import { present } from '../../runtime/index.js';
import type { Schedule, Tree, ViewPlan } from '../../topology/index.js';
import { type Header, isStriped, pieceCount } from '../frames/index.js';

/** Below this, a piece's header and proof outweigh what striping saves. */
const MIN_STRIPE_BYTES = 512;

/** Cuts a payload up: erasure-coded if the schedule stripes and the payload is large enough, else as it is. */
export async function cutPayload(
  cryptography: Cryptography,
  schedule: Schedule,
  plan: ViewPlan,
  payload: Uint8Array,
): Promise<Encoding & Code> {
  const stripes = schedule.stripesFor(plan);
  if (
    stripes &&
    stripes.needed < stripes.trees.length &&
    payload.length >= stripes.needed * MIN_STRIPE_BYTES
  ) {
    const code = { needed: stripes.needed, total: stripes.trees.length };
    return { ...(await cryptography.encode(payload, code)), ...code };
  }
  const total = pieceCount(payload.length);
  const size = Math.ceil(payload.length / total);
  const pieces = Array.from({ length: total }, (_, index) =>
    payload.subarray(index * size, (index + 1) * size),
  );
  return { payload, pieces, hashes: pieces.map((piece) => cryptography.hash(piece)), needed: total, total };
}

/** Whom a member passes each piece to. */
export type Recipients = (index: number) => readonly number[];

/** Undefined if the header's code is not the one that the schedule gives. */
export function recipientsOf(
  schedule: Schedule,
  header: Header,
  tree: Tree,
  self: number,
): Recipients | undefined {
  if (isStriped(header)) {
    const stripes = schedule.stripesFor({ ...header.plan, leader: header.origin });
    if (stripes?.needed !== header.needed || stripes.trees.length !== header.total) return undefined;
    return (index) => present(stripes.trees[index]).childrenOf(self);
  }
  // When the next leader collects, the origin feeds it and its children, as in Iniva: that saves a hop, and
  // the payload spreads even if the collector is dead.
  const { root } = tree;
  const below = self === root ? [] : tree.childrenOf(self);
  const members = self === header.origin ? [root, ...tree.childrenOf(root), ...below] : below;
  const others = members.filter((member) => member !== header.origin);
  return () => others;
}
