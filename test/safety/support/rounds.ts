import { NO_BYTES, sha256 } from '../../../src/runtime/index.js';

export const PLAN = { view: 5, leader: 1, seed: NO_BYTES, demoted: [], star: false };

/** The overlay's header of a small payload from member 1. */
export const HEADER = {
  view: 5,
  sequence: 7,
  origin: 1,
  plan: PLAN,
  root: sha256('a payload'),
  payloadBytes: 9,
  needed: 1,
  total: 1,
  depth: 1,
};
