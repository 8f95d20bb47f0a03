import { sha256 } from '../../../runtime/index.js';
import { forgePayloads, type Misbehaviour } from '../culprit/index.js';

/** Were the pieces not checked as a whole, members would rebuild different payloads from different ones. */
export const inconsistentStripes: Misbehaviour = {
  summary: 'as a striping leader, signs pieces that encode no one payload',
  begin: (culprit) =>
    forgePayloads(culprit, {
      deceives: () => true,
      async forge(payload, cut) {
        const encoding = await cut(payload);
        const pieces = encoding.pieces.map((piece, at) =>
          at < encoding.needed ? piece : culprit.randomBytes(piece.length),
        );
        return { ...encoding, pieces, hashes: pieces.map((piece) => sha256(piece)) };
      },
    }),
};
