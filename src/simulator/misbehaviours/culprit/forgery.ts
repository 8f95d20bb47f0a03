import type { Code, Encoding } from '../../../crypto/index.js';
import { cutPayload } from '../../../overlay/dissemination/index.js';
import { type Header, headerCodec, MerkleTree, signHeader } from '../../../overlay/frames/index.js';
import { present } from '../../../runtime/index.js';
import type { Culprit } from './culprit.js';

export interface Forgery {
  /** Who gets the forged pieces in place of the true ones. */
  deceives(member: number): boolean;
  /** `cut` gives a payload's true pieces. */
  forge(
    payload: Uint8Array,
    cut: (payload: Uint8Array) => Promise<Encoding & Code>,
  ): Promise<Encoding & Code>;
}

/** Replaces the pieces of the culprit's own payloads, under a header that it signs afresh. */
export function forgePayloads(culprit: Culprit, { deceives, forge }: Forgery): void {
  let held: { readonly header: Header; readonly to: number; readonly index: number }[] = [];
  culprit.rewriteSent((frame, to) => {
    const header = frame.piece && headerCodec.decode(frame.piece.header.header);
    if (!frame.piece || header?.origin !== culprit.machine.member || !deceives(to)) return frame;
    held.push({ header, to, index: frame.piece.index });
    return undefined;
  });

  // An origin delivers its payload just after it has sent the pieces. Held answers to fetches are dropped.
  culprit.inEachLife(({ overlay, cryptography, runtime }) =>
    overlay.on('delivery', ({ round, payload }) => {
      const sends = held.filter(
        ({ header }) => header.view === round.view && header.sequence === round.sequence,
      );
      held = [];
      const header = sends[0]?.header;
      if (!header) return;
      const { schedule, committee } = overlay.status(round.epoch).epoch;
      const plan = { ...header.plan, leader: header.origin };
      const send = ({ payload: { length }, pieces, hashes, needed, total }: Encoding & Code): void => {
        const merkle = new MerkleTree(hashes);
        const signed = signHeader(cryptography, committee, {
          ...header,
          root: merkle.root,
          payloadBytes: length,
          needed,
          total,
        });
        for (const { to, index } of sends.filter(({ index }) => index < total)) {
          const piece = { header: signed, index, data: present(pieces[index]), proof: merkle.proof(index) };
          culprit.send(to, { epoch: round.epoch, piece }, 'payload');
        }
      };
      forge(payload, (bytes) => cutPayload(cryptography, schedule, plan, bytes)).then(send, runtime.fail);
    }),
  );
}
