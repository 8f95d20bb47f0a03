import { type Report } from '../../../overlay/frames/index.js';
import { standIn } from '../../machine/index.js';
import type { Misbehaviour } from '../culprit/index.js';

export const badSums: Misbehaviour = {
  summary: 'reports and acknowledges sums that are well formed but wrong',
  begin(culprit) {
    const signature = standIn.sign(culprit.machine.keys.blsKey, culprit.randomBytes(32));
    const spoil = (report: Report | undefined): Report | undefined =>
      report && { ...report, parts: report.parts.map((part) => ({ ...part, signature })) };
    culprit.rewriteSent((frame) =>
      (frame.report ?? frame.acknowledgement)
        ? { ...frame, report: spoil(frame.report), acknowledgement: spoil(frame.acknowledgement) }
        : frame,
    );
  },
};
