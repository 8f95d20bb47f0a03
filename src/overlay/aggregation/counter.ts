import { type Committee, reaches } from '../../committee/index.js';
import { type Deferred, deferred, TawaError } from '../../runtime/index.js';
import { LIMITS, type Part } from '../frames/index.js';
import type { Goal } from '../types.js';
import type { BallotBox, Tally } from './ballot-box.js';

/** @param voters Of each digest. A member may be among those of several. */
export function meets(committee: Committee, voters: readonly Iterable<number>[], goal: Goal): boolean {
  if (goal === 'anything') return committee.isQuorum(new Set(voters.flatMap((some) => [...some])));
  return voters.some((some) => reaches(committee, some, goal));
}

/** At a collector, waits for the votes to meet a goal. It has them checked only once they claim to. */
export class Counter {
  private readonly waiting = new Map<Goal, Deferred<readonly Part[]>>();
  private running = false;
  private final: { readonly sums: readonly Part[]; readonly failure: () => TawaError } | undefined;

  constructor(
    private readonly committee: Committee,
    private readonly box: BallotBox,
    private readonly check: (tally: Tally) => Promise<void>,
  ) {}

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  /** Resolves to the checked sum of each leading digest, heaviest first. Call `recount` after it. */
  until(goal: Goal): Promise<readonly Part[]> {
    if (typeof goal === 'bigint' && !this.waiting.has(goal) && this.waiting.size >= LIMITS.goals)
      throw new TawaError('exhausted', `${LIMITS.goals} other goals are already awaited in this round.`);
    const waiter = this.waiting.get(goal) ?? deferred();
    this.waiting.set(goal, waiter);
    if (this.final) this.end(this.final.sums, this.final.failure);
    return waiter.promise;
  }

  /** Call it whenever a vote or a goal has come. */
  async recount(): Promise<void> {
    const { box, committee, waiting } = this;
    const isClaimed = (): boolean => {
      const claimed = box.leading().map(({ pool }) => pool.claimed);
      return [...waiting.keys()].some((goal) => meets(committee, claimed, goal));
    };
    if (this.running) return;
    this.running = true;
    for (let isDue = isClaimed(); isDue;) {
      for (const tally of box.leading()) await this.check(tally);
      this.answer(box.sums());
      isDue = box.leading().some(({ pool }) => pool.changed) && isClaimed();
    }
    this.running = false;
  }

  /** No more votes will count. Goals that these do not meet fail, now and later. */
  end(sums: readonly Part[], failure: () => TawaError): void {
    this.final = { sums, failure };
    this.answer(sums);
    for (const waiter of this.waiting.values()) waiter.reject(failure());
    this.waiting.clear();
  }

  /** Call it with the checked sums, whoever had them checked. */
  answer(sums: readonly Part[]): void {
    const { committee } = this;
    const voters = sums.map(({ signers }) => signers.members);
    const weightOf = ({ signers }: Part): bigint => committee.weightOf(signers.members);
    for (const [goal, waiter] of this.waiting) {
      if (!meets(committee, voters, goal)) continue;
      this.waiting.delete(goal);
      waiter.resolve(sums.toSorted((left, right) => Number(weightOf(right) - weightOf(left))));
    }
  }
}
