import { seededRandom, shuffled } from '../../src/runtime/index.js';

export interface Dice {
  below(bound: number): number;
  between(least: number, most: number): number;
  chance(percent: number): boolean;
  pick<const Item>(items: readonly Item[]): Item;
  /** Each item with that chance. */
  some<Item>(items: readonly Item[], percent: number): Item[];
  shuffled<Item>(items: readonly Item[]): Item[];
}

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

export function diceFor(seed: string): Dice {
  const random = seededRandom(seed);
  return {
    below: (bound) => random.below(bound),
    between: (least, most) => least + random.below(most - least + 1),
    chance: (percent) => random.below(100) < percent,
    pick: <Item>(items: readonly Item[]) => items[random.below(items.length)] as Item,
    some: (items, percent) => items.filter(() => random.below(100) < percent),
    shuffled: (items) => shuffled(items, random),
  };
}
