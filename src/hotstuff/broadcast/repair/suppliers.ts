import { present, type Scope, shuffled } from '../../../runtime/index.js';
import type { Peers } from '../../peers/index.js';

const DOUBT_MS = 10_000;

/** Whom to ask for a batch: each member in turn, since each gives only a ration, but the doubtful last. */
export class Suppliers {
  /** With when each was last doubted, in the order of their turns. */
  private readonly members: Map<number, number>;

  constructor(
    private readonly scope: Scope,
    { committee, self }: Peers,
  ) {
    const others = [...committee.members.keys()].filter((member) => member !== self || committee.size === 1);
    this.members = new Map(shuffled(others, scope.random).map((member) => [member, -Infinity]));
  }

  /** It has not sent a batch of its own, has left a request unanswered, or lacks batches itself. */
  doubt(member: number): void {
    if (this.members.has(member)) this.members.set(member, this.scope.nowMs());
  }

  next(): number {
    const { members } = this;
    const sinceMs = this.scope.nowMs() - DOUBT_MS;
    const [member, doubtedAtMs] = present(
      [...members].find(([, atMs]) => atMs < sinceMs) ?? members.entries().next().value,
    );
    members.delete(member);
    members.set(member, doubtedAtMs);
    return member;
  }
}
