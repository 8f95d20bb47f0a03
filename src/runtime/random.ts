import { sha256 } from './bytes.js';
import type { Random } from './interfaces.js';

/** The sfc32 generator: 32-bit integer steps only, so a seed gives the same numbers on every machine. */
export function seededRandom(seed: Uint8Array | string | number): Random {
  const state = Buffer.from(sha256(typeof seed === 'number' ? String(seed) : seed));
  let a = state.readInt32LE(0);
  let b = state.readInt32LE(4);
  let c = state.readInt32LE(8);
  let counter = state.readInt32LE(12);
  return {
    below(bound: number): number {
      const output = (a + b + counter) | 0;
      counter = (counter + 1) | 0;
      a = b ^ (b >>> 9);
      b = (c + (c << 3)) | 0;
      c = (((c << 21) | (c >>> 11)) + output) | 0;
      return Math.floor(((output >>> 0) / 2 ** 32) * bound);
    },
  };
}

export function shuffled<T>(items: readonly T[], random: Random): T[] {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = random.below(last + 1);
    [result[last], result[other]] = [result[other] as T, result[last] as T];
  }
  return result;
}
