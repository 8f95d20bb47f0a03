/** The package's public interface, which docs/api.md describes. All of it has to keep working. */
export type {
  Aggregation,
  Api,
  Block,
  CallOptions,
  Certificate,
  CollectionOptions,
  CommitsOptions,
  CountOptions,
  DirectMessage,
  Epoch,
  EpochFiles,
  Evidence,
  LogApi,
  Member,
  Mode,
  NodeApi,
  OutcomeEvent,
  OverlayApi,
  OverlayEvent,
  Proposal,
  Receipt,
  Round,
  RoundTrips,
  Status,
  SubmitOptions,
  SubscribeOptions,
  Tally,
  Threshold,
  Tree,
  VerifyOptions,
  ViewChange,
  VoteOptions,
  Votes,
} from './node/api/index.js';
export { type Client, connect, type Target } from './node/client.js';
export { loadMember, type LocalMember, tawa, type TawaOptions, type TawaService } from './node/embed.js';
export * from './node/offline/index.js';
export { type ErrorCode, TawaError } from './runtime/errors.js';
export type { LogFields, Logger } from './runtime/interfaces.js';
