import { type Frame, frameCodec } from '../../../overlay/frames/index.js';
import { present } from '../../../runtime/index.js';
import { wireBytes } from '../../machine/index.js';
import type { Culprit, Misbehaviour } from '../culprit/index.js';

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
      let bookedMs = 0;
      culprit.every(TICK_MS, () => {
        const { leader } = culprit.life.hotstuff.status();
        for (let sent = 0; sent < FRAMES_PER_TICK && bookedMs < TICK_MS; sent++) {
          const frame = present(makers[random.below(makers.length)])(culprit);
          const bytes = frame instanceof Uint8Array ? frame : frameCodec.encode(frame);
          const to = random.below(2) === 0 ? leader : random.below(committee.size);
          if (to === culprit.id) continue;
          culprit.send(to, bytes);
          bookedMs += culprit.machine.uplink.durationMs(wireBytes(bytes.length));
        }
        bookedMs = Math.max(0, bookedMs - TICK_MS);
      });
    },
  };
}
