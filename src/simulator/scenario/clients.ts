import { type Random, TawaError } from '../../runtime/index.js';
import type { HotStuffCluster } from '../cluster/index.js';
import { findLostOrRepeated } from '../measuring/index.js';

const EVERY_MS = 500;
const PREFIX = 'client ';

/** A trickle of transactions beside the load, submitted at random members and followed into the log. */
export class Clients {
  /** The longest from a submission until its first commit. */
  slowestMs = 0;
  readonly accepted = new Set<string>();
  private readonly submittedAtMs = new Map<string, number>();
  private readonly pending = new Set<string>();
  private readonly logged: string[] = [];
  private height = 0;

  constructor(private readonly cluster: HotStuffCluster) {
    cluster.on('commit', ({ event: { height, batches } }) => {
      if (height <= this.height) return;
      this.height = height;
      for (const transaction of batches.flatMap((batch) => batch.transactions())) {
        if (transaction[0] === PREFIX.charCodeAt(0)) this.record(Buffer.from(transaction).toString());
      }
    });
  }

  get done(): boolean {
    return this.pending.size === 0;
  }

  start(untilMs: number, random: Random, isCorrect: (member: number) => boolean): void {
    const { cluster } = this;
    if (cluster.nowMs + EVERY_MS >= untilMs) return;
    cluster.at(cluster.nowMs + EVERY_MS, () => {
      const member = random.below(cluster.machines.length);
      // A leader pauses its load while it has transactions of its own.
      const status = cluster.isUp(member) ? cluster.hotstuff(member).status() : undefined;
      if (status && status.leader !== member && isCorrect(member)) this.submit(member);
      this.start(untilMs, random, isCorrect);
    });
  }

  faults(): string[] {
    const unsure = [...this.submittedAtMs.keys()].filter((transaction) => !this.accepted.has(transaction));
    return findLostOrRepeated(this.logged, this.accepted, unsure);
  }

  private submit(member: number): void {
    const transaction = `${PREFIX}${this.submittedAtMs.size}`;
    const onAccepted = (): void => {
      this.accepted.add(transaction);
      if (!this.logged.includes(transaction)) this.pending.add(transaction);
    };
    try {
      this.cluster.submit(member, transaction).accepted.then(onAccepted, () => {});
      this.submittedAtMs.set(transaction, this.cluster.nowMs);
    } catch (error) {
      if (!(error instanceof TawaError)) throw error;
    }
  }

  private record(transaction: string): void {
    const { nowMs } = this.cluster;
    this.logged.push(transaction);
    this.pending.delete(transaction);
    this.slowestMs = Math.max(this.slowestMs, nowMs - (this.submittedAtMs.get(transaction) ?? nowMs));
  }
}
