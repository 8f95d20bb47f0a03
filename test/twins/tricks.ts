/**
 * What twins alone cannot do. They run correct code, so a twin that leads builds on the best certificate that it
 * hears of, and no lock is ever put to the test. A Byzantine member is also free not to listen, and not to speak.
 */
import type { Message } from '../../src/hotstuff/chain/messages.js';
import { headerCodec, type Position } from '../../src/overlay/frames/messages.js';
import type { Peer } from '../../src/runtime/index.js';
import type { Hooks } from '../../src/simulator/index.js';
import { direct, open } from './frames.js';

/** The same message, as if its sender had never voted and knew of no certified block. */
function withoutCertificates({ status, newView, ...rest }: Message): Uint8Array {
  return direct({
    ...rest,
    status: status && { ...status, height: 0, certified: undefined },
    newView: newView && { view: newView.view, signature: new Uint8Array(0) },
  });
}

/** Takes no notice of the certificates and last votes that others report. */
function deaf(): Hooks {
  return {
    receive(peer, frame, pass) {
      const message = open(frame);
      pass(peer, message.status ? withoutCertificates(message) : frame);
    },
  };
}

/**
 * Votes for nobody else and reports no certificate. As a leader it shows all but the first block of a view to one
 * member only, as the view ends, which leaves that member with a lock that nobody else knows of.
 */
function secretive(confidant: Peer): Hooks {
  let first: Position = { view: -1, sequence: 0 };
  const held: Uint8Array[] = [];
  return {
    send(peer, lane, frame, pass) {
      const message = open(frame);
      const signed = message.piece?.header ?? message.secondChance?.header;
      const header = signed && headerCodec.decode(signed.header);
      if (header && header.view > first.view) first = header;
      if (header && (header.view !== first.view || header.sequence !== first.sequence)) {
        if (message.piece && peer === confidant) held.push(frame);
      } else if (message.status) {
        if (message.newView) for (const piece of held.splice(0)) pass(confidant, 'payload', piece);
        pass(peer, lane, withoutCertificates(message));
      } else if (!message.report && !message.acknowledgement && !message.closing) {
        pass(peer, lane, frame);
      }
    },
  };
}

/** Each gives a machine's hooks. */
export const TRICKS = { deaf, secretive };

export type TrickName = keyof typeof TRICKS;
