// The faults of a chaos run. Each takes effect at once, and `heal` undoes them all.
import { present, type Random, shuffled } from '../../src/runtime/index.js';
import type { Filter } from './namespaces.js';
import type { Nodes } from './nodes.js';

export type FaultName = keyof Faults['counts'];

export class Faults {
  readonly counts = { kill: 0, killLeader: 0, killAll: 0, partition: 0, pause: 0, loss: 0 };
  private readonly filters: Filter[];

  constructor(
    private readonly nodes: Nodes,
    private readonly random: Random,
  ) {
    this.filters = nodes.members.map(() => ({}));
  }

  /** Kills and partitions so far. Pauses and loss come on top. */
  get total(): number {
    const { kill, killLeader, killAll, partition } = this.counts;
    return kill + killLeader + killAll + partition;
  }

  async apply(name: FaultName): Promise<void> {
    this.counts[name]++;
    await this[name]();
  }

  /** From one member to half of them, so that sometimes no quorum is left. */
  private some(members = this.nodes.members): number[] {
    const most = Math.floor(this.nodes.members.length / 2);
    return shuffled(members, this.random).slice(0, 1 + this.random.below(1 + this.random.below(most)));
  }

  private running(): number[] {
    return this.nodes.members.filter((member) => this.nodes.processes.has(member));
  }

  kill(): Promise<void> {
    return this.killAndMaybeRestart(this.some(this.running()));
  }

  async killLeader(): Promise<void> {
    const answer = Promise.any(this.running().map((member) => this.nodes.status(member)));
    const { leader } = await answer.catch(() => ({ leader: -1 }));
    return this.nodes.processes.has(leader) ? this.killAndMaybeRestart([leader]) : this.kill();
  }

  async killAll(): Promise<void> {
    await this.nodes.kill(this.nodes.members);
    for (const member of this.nodes.members) this.nodes.start(member);
  }

  /** Replaces the last one. One in four is one-way: the smaller side is heard, but hears nothing. */
  partition(): void {
    const side = this.some();
    const others = this.nodes.members.filter((member) => !side.includes(member));
    const oneWay = this.random.below(4) === 0;
    for (const member of side) this.setFilter(member, { deafTo: others });
    for (const member of others) this.setFilter(member, { deafTo: oneWay ? [] : side });
  }

  pause(): void {
    for (const member of this.some(this.running())) this.nodes.signal(member, 'SIGSTOP');
  }

  loss(): void {
    for (const member of this.some()) this.setFilter(member, { lossPercent: 5 + this.random.below(25) });
  }

  heal(): void {
    for (const member of this.nodes.members) {
      const { deafTo = [], lossPercent = 0 } = present(this.filters[member]);
      if (deafTo.length > 0 || lossPercent > 0) this.setFilter(member, { deafTo: [], lossPercent: 0 });
      this.nodes.signal(member, 'SIGCONT');
      this.nodes.start(member);
    }
  }

  private async killAndMaybeRestart(members: readonly number[]): Promise<void> {
    await this.nodes.kill(members);
    if (this.random.below(2) === 0) for (const member of members) this.nodes.start(member);
  }

  private setFilter(member: number, change: Filter): void {
    present(this.nodes.network).filter(member, Object.assign(present(this.filters[member]), change));
  }
}
