/**
 * Three alarms, for a committee that has work and is getting nowhere. None is a verdict, since a partition can set
 * any of them off: a stall is confirmed only if it outlasts the healing of the network.
 */
import { present } from '../../src/runtime/index.js';
import { conflict, rankOrder, type Voter, type Witness } from './witness.js';

export type Alarm = 'temperature' | 'lasso' | 'no certificate';

const HOTTEST = 3;
/** Five view timeouts, at their longest before they grow. */
const PATIENCE_MS = 15_000;

export class Liveness {
  readonly alarms = new Set<Alarm>();
  #temperature = 0;
  readonly #hotStates = new Set<string>();
  #height = 0;
  #waiting: { readonly certified: number; readonly sinceMs: number } | undefined;

  constructor(
    private readonly witness: Witness,
    private readonly correct: readonly number[],
  ) {}

  /** Call it as each view fails. */
  viewFailed(epoch: number): void {
    const { witness } = this;
    if (witness.log.length > this.#height) {
      this.#height = witness.log.length;
      this.#temperature = 0;
      this.#hotStates.clear();
    }
    const voters = this.correct.map((member) => witness.voter(epoch, member));
    if (!this.#isHot(epoch, voters)) return;
    if (++this.#temperature >= HOTTEST) this.alarms.add('temperature');
    const state = partialState(voters);
    if (this.#hotStates.has(state)) this.alarms.add('lasso');
    this.#hotStates.add(state);
  }

  /** Call it now and then, with whether a quorum of correct members has had work and each other's ear since. */
  watch(nowMs: number, isReachable: boolean): void {
    const { certified } = this.witness;
    if (!isReachable) this.#waiting = undefined;
    else if (this.#waiting?.certified !== certified) this.#waiting = { certified, sinceMs: nowMs };
    else if (nowMs - this.#waiting.sinceMs >= PATIENCE_MS) this.alarms.add('no certificate');
  }

  /** Locks conflict, or those whose locks let them vote for the latest proposal are no quorum. */
  #isHot(epoch: number, voters: readonly Voter[]): boolean {
    const latest = this.witness.blocks.findLast((block) => block.epoch === epoch);
    const locks = voters.flatMap(({ lock }) => lock ?? []);
    if (locks.some((lock) => locks.some((other) => conflict(lock, other)))) return true;
    const isFree = (_member: number, at: number): boolean => {
      const lock = voters[at]?.lock;
      return !lock || rankOrder(present(latest?.justified), lock) >= 0;
    };
    return !this.witness.isQuorum(epoch, new Set(this.correct.filter(isFree)));
  }
}

/** How the members' locks and last votes rank among each other. Views rise for ever, so only this can repeat. */
function partialState(voters: readonly Voter[]): string {
  const blocks = voters.flatMap(({ lock, last }) => [lock, last]);
  const ranked = [...new Set(blocks.filter((block) => block !== undefined))].sort(rankOrder);
  return blocks.map((block) => (block ? ranked.indexOf(block) : -1)).join();
}
