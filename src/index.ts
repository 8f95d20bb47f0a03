/** The package's public interface, which docs/api.md describes. All of it has to keep working. */
export type {
  Aggregation,
  Block,
  CallOptions,
  Certificate,
  DirectMessage,
  Epoch,
  EpochFiles,
  Evidence,
  LogApi,
  Member,
  OverlayApi,
  OverlayEvent,
  Proposal,
  Receipt,
  Round,
  Status,
  Tree,
  ViewChange,
} from './node/api.js';
export { type Client, connect, type Target } from './node/client.js';
export { loadMember, type LocalMember, tawa, type TawaOptions, type TawaService } from './node/embed.js';
export { readEpochFiles } from './node/read-epoch-files.js';
export {
  checkRewardPolicy,
  computeRewards,
  DEFAULT_REWARD_POLICY,
  type RewardOptions,
  type RewardPolicy,
  type Rewards,
} from './node/rewards.js';
export { type ErrorCode, TawaError } from './runtime/errors.js';
