import { SignerSet } from '../../../committee/index.js';
import { HASH_BYTES } from '../../../runtime/index.js';
import { standIn } from '../../machine/index.js';
import type { FrameMaker } from './flooding.js';

/** More than a pipeline holds, so that some fall on every open round. */
const ROUNDS_AHEAD = 64;

/** Each is well formed, so that only a costly check shows it to be false. */
export const BAD_SIGNATURES: readonly FrameMaker[] = [
  (culprit) => {
    const { epoch, view, certified } = culprit.life.hotstuff.status();
    const signers = SignerSet.of(...culprit.committee.members.keys()).encode();
    const signature = standIn.sign(culprit.machine.keys.blsKey, culprit.randomBytes(HASH_BYTES));
    const sequence = certified.height + culprit.random.below(ROUNDS_AHEAD);
    return {
      epoch,
      report: { view, sequence, phase: 0, parts: [{ digest: certified.hash, signers, signature }] },
    };
  },
];
