import type { Committee } from '../../committee/index.js';

const MOST_LISTED = 5;

/** As in `a, b and c`, or `a, b, c, d, e and 95 more`. */
export function listed(items: readonly string[]): string {
  const shown = items.slice(0, MOST_LISTED);
  const last = items.length > shown.length ? `${items.length - shown.length} more` : shown.pop();
  return shown.length > 0 ? `${shown.join(', ')} and ${last}` : (last ?? 'nobody');
}

export function namesOf(committee: Committee, members: readonly number[]): string {
  return listed(members.map((member) => committee.member(member).name));
}
