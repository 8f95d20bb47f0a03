/** Misbehaviours that fill the member's uplink with useless frames. Each needs a `Culprit`. */
import { BAD_SIGNATURES } from './bad-signatures.js';
import { FAR_FUTURE } from './far-future.js';
import { flooding } from './flooding.js';
import { GARBAGE } from './garbage.js';

export const FLOODING = {
  garbage: flooding('floods the others with random bytes', GARBAGE),
  'bad-signatures': flooding('floods the others with false votes for open rounds', BAD_SIGNATURES),
  'far-future': flooding('floods the others with messages of distant views and epochs', FAR_FUTURE),
  flood: flooding('the last three at once', [...GARBAGE, ...BAD_SIGNATURES, ...FAR_FUTURE]),
};
