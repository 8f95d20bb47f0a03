import { computeRewards as compute, type RewardOptions, type Rewards } from '../../overlay/rewards.js';
import { TawaError } from '../../runtime/index.js';
import { Tree as InnerTree } from '../../topology/model/index.js';
import { type Certificate, readCertificate, type Tree } from '../api/index.js';

export {
  checkRewardPolicy,
  DEFAULT_REWARD_POLICY,
  type RewardOptions,
  type RewardPolicy,
  type Rewards,
} from '../../overlay/rewards.js';

/** Shares out `reward` for a closing certificate, which the caller has verified, and the tree of its round. */
export function computeRewards(
  certificate: Certificate,
  tree: Pick<Tree, 'parents'>,
  reward: bigint,
  options?: RewardOptions,
): Rewards {
  const read = readCertificate(certificate);
  if (!read) throw new TawaError('invalid', 'the certificate is malformed');
  return compute(read, readTree(tree.parents), reward, options);
}

function readTree(parents: Tree['parents']): InnerTree {
  try {
    return new InnerTree(parents);
  } catch {
    throw new TawaError('invalid', 'the parents form no tree');
  }
}
