import { randomInt } from 'node:crypto';
import type { Clock, Random, Timer } from '../runtime/index.js';

/** Node runs a longer timeout at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  nowMs: () => performance.now(),
  after(delayMs: number, action: () => void): Timer {
    if (delayMs <= 0) {
      const immediate = setImmediate(action);
      return { cancel: () => clearImmediate(immediate) };
    }
    const timeout = setTimeout(action, Math.min(Math.ceil(delayMs), MAX_DELAY_MS));
    return { cancel: () => clearTimeout(timeout) };
  },
};

export const systemRandom: Random = { below: (bound) => (bound > 1 ? randomInt(Math.ceil(bound)) : 0) };
