import { seededRandom } from '../runtime/index.js';

/** Which of `count` things has the turn with that number. Each has one in every lap of `count` turns. */
export type Rotation = (count: number, turn: number) => number;

/** Two things can only alternate, so they keep that up for this many laps before they may change places. */
const LAPS_OF_TWO = 8;

export const inOrder: Rotation = (count, turn) => turn % count;

/**
 * Each lap but the first starts at a place drawn from its number, so that turns taken at any stride reach every
 * thing. Of three or more, none has two turns in a row.
 */
export const shifting: Rotation = (count, turn) => {
  const lap = Math.floor(turn / (count === 2 ? 2 * LAPS_OF_TWO : count));
  const startOf = (each: number): number => (each === 0 ? 0 : seededRandom(`lap/${each}`).below(count));
  const start = startOf(lap);
  const at = turn % count;
  const wouldRepeat = count > 2 && lap > 0 && at < 2 && (start + 1) % count === startOf(lap - 1);
  return (start + (wouldRepeat ? 1 - at : at)) % count;
};
