import type { Frame } from '../../overlay/messages.js';
import type { Culprit, Misbehaviour } from './culprit.js';

const TICK_MS = 10;
/** What one core can send in a tick. */
const FRAMES_PER_TICK = 250;

export type FrameMaker = (culprit: Culprit) => Frame | Uint8Array;

/** Fills the culprit's uplink on the control lane. Half goes to the leader, and half to members at random. */
export function flooding(summary: string, makers: readonly FrameMaker[]): Misbehaviour {
  return {
    summary,
    begin(culprit) {
      const { random, committee } = culprit;
      culprit.every(TICK_MS, () => {
        const { transport, hotstuff } = culprit.replica;
        const { leader } = hotstuff.status();
        for (let sent = 0; sent < FRAMES_PER_TICK && transport.uplinkBusyMs() < 2 * TICK_MS; sent++) {
          const frame = makers[random.below(makers.length)]?.(culprit);
          if (frame) culprit.send(random.below(2) === 0 ? leader : random.below(committee.size), frame);
        }
      });
    },
  };
}
