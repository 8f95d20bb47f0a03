import type { Committee } from '../../../committee/index.js';

/** The style sheet has a class for each. None is red or amber, which stand for trouble. */
export const ZONE_COLOURS = [
  '#3b82f6',
  '#10b981',
  '#a855f7',
  '#06b6d4',
  '#84cc16',
  '#ec7fc4',
  '#6366f1',
  '#94a3b8',
];

/** A committee's zones in the order of their first members. */
export class Zones {
  readonly names: readonly string[];
  private readonly ranks: ReadonlyMap<string, number>;

  constructor(private readonly committee: Committee) {
    this.names = [...new Set(committee.members.map(({ zone }) => zone))];
    this.ranks = new Map(this.names.map((name, rank) => [name, rank]));
  }

  rankOf(member: number): number {
    return this.ranks.get(this.committee.member(member).zone) ?? 0;
  }

  classOf(member: number): string {
    return `zone-${this.rankOf(member) % ZONE_COLOURS.length}`;
  }
}
