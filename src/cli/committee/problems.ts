import type { Problem } from '../../node/api/types.js';

/** In the columns of `tawa status`. */
export function describeProblem({ severity, cause, remedy }: Problem): string {
  return `${severity.padEnd(10)}${cause}\n${'  remedy'.padEnd(10)}${remedy}`;
}
