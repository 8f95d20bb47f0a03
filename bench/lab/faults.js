// The faults of a chaos run. Each takes effect at once, and `heal` undoes them all.
import { shuffled } from '../../dist/runtime/index.js';

export class Faults {
  counts = { kill: 0, killLeader: 0, killAll: 0, partition: 0, pause: 0, loss: 0 };

  constructor(nodes, random) {
    Object.assign(this, { nodes, random });
    this.filters = nodes.members.map(() => ({}));
  }

  /** Kills and partitions so far. Pauses and loss come on top. */
  get total() {
    const { kill, killLeader, killAll, partition } = this.counts;
    return kill + killLeader + killAll + partition;
  }

  async apply(name) {
    this.counts[name]++;
    await this[name]();
  }

  /** From one member to half of them, so that sometimes no quorum is left. */
  some(members = this.nodes.members) {
    const most = Math.floor(this.nodes.members.length / 2);
    return shuffled(members, this.random).slice(0, 1 + this.random.below(1 + this.random.below(most)));
  }

  running() {
    return this.nodes.members.filter((member) => this.nodes.processes.has(member));
  }

  kill() {
    return this.killAndMaybeRestart(this.some(this.running()));
  }

  async killLeader() {
    const answer = Promise.any(this.running().map((member) => this.nodes.status(member)));
    const { leader } = await answer.catch(() => ({}));
    return this.nodes.processes.has(leader) ? this.killAndMaybeRestart([leader]) : this.kill();
  }

  async killAll() {
    await this.nodes.kill(this.nodes.members);
    for (const member of this.nodes.members) this.nodes.start(member);
  }

  /** Replaces the last one. One in four is one-way: the smaller side is heard, but hears nothing. */
  partition() {
    const side = this.some();
    const others = this.nodes.members.filter((member) => !side.includes(member));
    const oneWay = this.random.below(4) === 0;
    for (const member of side) this.setFilter(member, { deafTo: others });
    for (const member of others) this.setFilter(member, { deafTo: oneWay ? [] : side });
  }

  pause() {
    for (const member of this.some(this.running())) this.nodes.signal(member, 'SIGSTOP');
  }

  loss() {
    for (const member of this.some()) this.setFilter(member, { lossPercent: 5 + this.random.below(25) });
  }

  heal() {
    for (const member of this.nodes.members) {
      const { deafTo = [], lossPercent = 0 } = this.filters[member];
      if (deafTo.length > 0 || lossPercent > 0) this.setFilter(member, { deafTo: [], lossPercent: 0 });
      this.nodes.signal(member, 'SIGCONT');
      this.nodes.start(member);
    }
  }

  async killAndMaybeRestart(members) {
    await this.nodes.kill(members);
    if (this.random.below(2) === 0) for (const member of members) this.nodes.start(member);
  }

  setFilter(member, change) {
    this.nodes.network.filter(member, Object.assign(this.filters[member], change));
  }
}
