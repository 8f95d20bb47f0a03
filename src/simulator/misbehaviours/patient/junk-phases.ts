import { SignerSet } from '../../../committee/index.js';
import { SIGNATURE_BYTES } from '../../../crypto/index.js';
import { frameCodec } from '../../../overlay/frames/index.js';
import { LIMITS } from '../../../overlay/index.js';
import { sha256 } from '../../../runtime/index.js';
import type { Misbehaviour } from '../culprit/index.js';

/** Every report is well formed, and stays unchecked for as long as no host votes in its phase. */
export const junkPhases: Misbehaviour = {
  summary: 'reports made-up votes to the leader, in phases that never begin',
  begin(culprit) {
    const signers = SignerSet.of(...culprit.committee.members.keys()).encode();
    const signature = new Uint8Array(SIGNATURE_BYTES);
    const perSequence = (LIMITS.phases - 1) * LIMITS.reports;
    let [sequence, sent] = [0, 0];
    culprit.trickle(() => {
      const { epoch, view, leader, certified } = culprit.life.hotstuff.status();
      if (sent % perSequence === 0) {
        if (sequence >= certified.height) return undefined;
        sequence = Math.max(sequence + 1, certified.height - LIMITS.openSequences / 2);
      }
      const phase = 1 + (sent++ % (LIMITS.phases - 1));
      const parts = Array.from({ length: LIMITS.digests }, (_, at) => ({
        digest: sha256(`${culprit.id} ${sent} ${at}`),
        signers,
        signature,
      }));
      const frame = frameCodec.encode({ epoch, report: { view, sequence, phase, parts } });
      return { to: leader, lane: 'control', frame };
    });
  },
};
