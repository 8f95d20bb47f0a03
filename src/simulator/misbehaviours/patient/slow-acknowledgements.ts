import { SignerSet } from '../../../committee/index.js';
import { voteMessage } from '../../../crypto/index.js';
import { standIn } from '../../machine/index.js';
import type { Misbehaviour } from '../culprit/index.js';

const FIRST_DELAY_MS = 100;
const DOUBLES_EVERY_MS = 3000;
const LONGEST_DELAY_MS = 8000;

/** Its own vote keeps it a relay, and the delay grows slowly enough for an adaptive wait to follow. */
export const slowAcknowledgements: Misbehaviour = {
  summary: 'passes on only its own vote, and acknowledges its children ever later',
  begin(culprit) {
    const { cluster, committee, machine } = culprit;
    const startMs = cluster.nowMs;
    const signers = SignerSet.of(machine.member).encode();
    culprit.rewriteSent((frame, to) => {
      const { epoch, report, acknowledgement } = frame;
      if (report) {
        const parts = report.parts.slice(0, 1).map(({ digest }) => {
          const message = voteMessage(committee, { ...report, epoch }, digest);
          return { digest, signers, signature: standIn.sign(machine.keys.blsKey, message) };
        });
        return { epoch, report: { ...report, parts } };
      }
      if (!acknowledgement) return frame;
      const delayMs = FIRST_DELAY_MS * 2 ** ((cluster.nowMs - startMs) / DOUBLES_EVERY_MS);
      culprit.life.runtime.clock.after(Math.min(delayMs, LONGEST_DELAY_MS), () => culprit.send(to, frame));
      return undefined;
    });
  },
};
