/** Misbehaviours that withhold or falsify what the protocol asks for. Each needs a `Culprit`. */
import { badSums } from './bad-sums.js';
import { censor } from './censor.js';
import { dropPayload } from './drop-payload.js';
import { dropVotes } from './drop-votes.js';
import { equivocate } from './equivocate.js';
import { hang } from './hang.js';
import { inconsistentStripes } from './inconsistent-stripes.js';
import { lastMoment } from './last-moment.js';
import { swallowVotes } from './swallow-votes.js';

export const CHEATING = {
  hang,
  'drop-payload': dropPayload,
  'drop-votes': dropVotes,
  'swallow-votes': swallowVotes,
  'bad-sums': badSums,
  'last-moment': lastMoment,
  censor,
  equivocate,
  'inconsistent-stripes': inconsistentStripes,
};
