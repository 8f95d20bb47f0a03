import type { FrameMaker } from './flooding.js';

/** Bytes that are no frame, and frames that hold no message for the host. */
export const GARBAGE: readonly FrameMaker[] = [
  (culprit) => culprit.randomBytes(1 + culprit.random.below(200)),
  (culprit) => ({ epoch: 0, direct: culprit.randomBytes(1 + culprit.random.below(200)) }),
];
