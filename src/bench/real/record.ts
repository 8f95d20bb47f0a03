import { TawaError } from '../../runtime/index.js';
import { ForkChecker, mean, ratePerSecond, Trace, type Window } from '../../simulator/measuring/index.js';
import type { ProcessCluster } from '../processes/process-cluster.js';
import type { MemberCalls } from './member.js';

const MOST_WARNINGS = 3;

/** What the members of a real run have reported so far. */
export class RunRecord {
  readonly trace = new Trace();
  /** The latest view that a member has entered. */
  latest = { view: -1, leader: 0 };
  private readonly forks = new ForkChecker();
  private readonly timeoutsAtMs: number[] = [];
  private readonly logged = new Set<string>();

  constructor(private readonly cluster: ProcessCluster<MemberCalls>) {}

  /** Throws if a member has failed, or the logs have forked. */
  async update(): Promise<void> {
    const { trace, forks } = this;
    for (const [member, news] of await this.cluster.ask('news')) {
      for (const { hash, atMs } of news.proposals) trace.proposal(hash, atMs);
      for (const { block, atMs } of news.commits) {
        trace.commit(member, block, atMs);
        forks.commit(member, { height: block.height, hash: Buffer.from(block.hash, 'hex') });
      }
      this.timeoutsAtMs.push(...news.timeoutsAtMs);
      for (const message of news.warnings) this.logged.add(message);
      if (news.view > this.latest.view) this.latest = { view: news.view, leader: news.leader };
    }
    if (forks.faults.length > 0) throw new TawaError('precondition', `The logs disagree: ${forks.faults[0]}`);
  }

  /** The most that a member has committed. */
  get blocks(): number {
    return Math.max(0, ...[...this.trace.commits.values()].map(({ length }) => length));
  }

  /** As the mean over the members. */
  readonly payloadBitsPerSecond = (window: Window): number => {
    const logs = [...this.trace.commits.values()];
    return mean(logs.map((log) => ratePerSecond(log, window, (block) => block.payloadBytes * 8))) ?? 0;
  };

  warnings({ fromMs, toMs }: Window): string[] {
    const timedOut = this.timeoutsAtMs.some((atMs) => atMs > fromMs && atMs <= toMs);
    return [
      ...(timedOut ? ['A view timed out while the figures were taken.'] : []),
      ...[...this.logged].slice(0, MOST_WARNINGS).map((message) => `A member warned: ${message}.`),
    ];
  }
}
