import { messageCodec, outlineCodec } from '../../../hotstuff/chain/index.js';
import { sha256 } from '../../../runtime/index.js';
import type { Misbehaviour } from '../culprit/index.js';

/** It asks this many members for each block, in turn, and long enough after for them to have it. */
const ASKED = 4;
const DELAY_MS = 200;

export const falseShortage: Misbehaviour = {
  summary: 'tells everyone that it lacks each batch that a block names, and asks for it',
  begin(culprit) {
    const { committee, cluster } = culprit;
    let next = culprit.id;
    culprit.inEachLife(({ overlay }) =>
      overlay.on('delivery', ({ round: { epoch }, payload }) => {
        const outline = outlineCodec.decode(payload);
        if (!outline?.names.length) return;
        const gaps = [{ block: sha256(outline.header), places: [...outline.names.keys()] }];
        cluster.at(cluster.nowMs + DELAY_MS, () => {
          const asked = Array.from({ length: ASKED }, () => committee.peerOf(++next % committee.size));
          overlay.send(committee.peers, messageCodec.encode({ epoch, lacking: { gaps } }));
          overlay.send(asked, messageCodec.encode({ epoch, getBatches: { gaps } }));
        });
      }),
    );
  },
};
