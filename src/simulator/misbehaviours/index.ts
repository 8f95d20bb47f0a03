/** Ways for a member to do wrong, one to a file. Each wraps the correct code, and none has a switch in it. */
import type { HotStuffCluster } from '../hotstuff-cluster.js';
import { BAD_SIGNATURES, badSignatures } from './bad-signatures.js';
import { badSums } from './bad-sums.js';
import { censor } from './censor.js';
import { Culprit } from './culprit.js';
import { dropPayload } from './drop-payload.js';
import { dropVotes } from './drop-votes.js';
import { equivocate } from './equivocate.js';
import { FAR_FUTURE, farFuture } from './far-future.js';
import { flooding } from './flooding.js';
import { GARBAGE, garbage } from './garbage.js';
import { hang } from './hang.js';
import { inconsistentStripes } from './inconsistent-stripes.js';
import { lastMoment } from './last-moment.js';
import { swallowVotes } from './swallow-votes.js';

export const MISBEHAVIOURS = {
  hang,
  'drop-payload': dropPayload,
  'drop-votes': dropVotes,
  'swallow-votes': swallowVotes,
  'bad-sums': badSums,
  'last-moment': lastMoment,
  censor,
  equivocate,
  'inconsistent-stripes': inconsistentStripes,
  garbage,
  'bad-signatures': badSignatures,
  'far-future': farFuture,
  flood: flooding('the last three at once', [...GARBAGE, ...BAD_SIGNATURES, ...FAR_FUTURE]),
};

export type MisbehaviourName = keyof typeof MISBEHAVIOURS;
export const MISBEHAVIOUR_NAMES = Object.keys(MISBEHAVIOURS) as MisbehaviourName[];

/** Takes over the machine's hooks. Returns the function that makes it behave again. */
export function misbehave(cluster: HotStuffCluster, id: number, name: MisbehaviourName): () => void {
  const culprit = new Culprit(cluster, id);
  MISBEHAVIOURS[name].begin(culprit);
  return () => culprit.reform();
}
