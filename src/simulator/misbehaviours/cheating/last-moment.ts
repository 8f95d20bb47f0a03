import type { Misbehaviour } from '../culprit/index.js';

const ADJUST_EVERY_MS = 100;
const STEP_MS = 10;

/**
 * It looks into its parent's mind, as no real attacker can: it waits ever longer while the parent takes it for
 * punctual, and backs off when the parent does not. So it also follows a timer that it manages to stretch.
 */
export const lastMoment: Misbehaviour = {
  summary: "holds its votes back until just inside its parent's timer",
  begin(culprit) {
    const { cluster, id } = culprit;
    let delayMs = 0;
    let stepMs = STEP_MS;
    culprit.every(ADJUST_EVERY_MS, () => {
      const parent = culprit.life.overlay.status().tree.parentOf(id);
      if (parent === undefined || !cluster.isUp(parent)) return;
      const isLate = cluster.overlay(parent).status().suspects.includes(id);
      if (isLate) stepMs = STEP_MS / 10;
      delayMs = isLate ? delayMs * 0.95 : delayMs + stepMs;
    });
    culprit.rewriteSent((frame, to) => {
      if (!frame.report) return frame;
      culprit.life.runtime.clock.after(delayMs, () => culprit.send(to, frame));
      return undefined;
    });
  },
};
