/** Misbehaviours that stay within every limit, and are never caught lying. Each needs a `Culprit`. */
import { clog } from './clog.js';
import { drain } from './drain.js';
import { falseShortage } from './false-shortage.js';
import { junkPhases } from './junk-phases.js';
import { slowAcknowledgements } from './slow-acknowledgements.js';
import { slowCensor } from './slow-censor.js';
import { slowLeader } from './slow-leader.js';
import { starve, withhold } from './withhold.js';

export const PATIENT = {
  'slow-acknowledgements': slowAcknowledgements,
  'junk-phases': junkPhases,
  drain,
  clog,
  'slow-leader': slowLeader,
  'slow-censor': slowCensor,
  withhold,
  starve,
  'false-shortage': falseShortage,
};
