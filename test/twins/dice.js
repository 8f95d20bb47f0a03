import { seededRandom, shuffled } from '../../dist/runtime/index.js';

export const range = (length) => Array.from({ length }, (_, index) => index);

export function diceFor(seed) {
  const random = seededRandom(seed);
  return {
    below: (bound) => random.below(bound),
    between: (least, most) => least + random.below(most - least + 1),
    chance: (percent) => random.below(100) < percent,
    pick: (items) => items[random.below(items.length)],
    some: (items, percent) => items.filter(() => random.below(100) < percent),
    shuffled: (items) => shuffled(items, random),
  };
}
