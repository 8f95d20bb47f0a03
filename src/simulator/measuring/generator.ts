import { present, type Random, seededRandom, shuffled } from '../../runtime/index.js';
import type { HotStuffCluster } from '../cluster/index.js';
import type { Call } from './calls.js';
import { Transactions } from './load.js';
import type { Workload } from './workload.js';

/** A committee as its clients see it. */
export interface Target {
  nowMs(): number;
  at(atMs: number, action: () => void): void;
  leader(): number;
  /** Resolves with the receipts. Throws or rejects if the member refuses the transactions, or loses track of them. */
  submit(member: number, transactions: readonly Uint8Array[]): Promise<unknown>;
}

/** Above every member's index, so that these transactions differ from any leader's own. */
const ORIGIN = 0xff_ffff;

/**
 * Makes a workload's calls, at equal intervals whatever the answers. The origins take turns, in an order that the seed
 * shuffles anew for each turn, so that no origin's calls keep step with its batches.
 */
export class LoadGenerator {
  /** In the order of their times. */
  readonly calls: Call[] = [];
  private readonly unanswered = new Map<number, number>();
  private readonly random: Random;
  private turn: number[] = [];
  private dueMs: number;
  /** Until the first receipt an origin gets one call, so that the start of a committee leaves no queue behind. */
  private backlogCalls = 1;
  private stopped = false;

  constructor(
    private readonly workload: Workload,
    private readonly target: Target,
    seed: number,
  ) {
    this.random = seededRandom(`load ${seed}`);
    this.dueMs = target.nowMs();
    this.run();
  }

  stop(): void {
    this.stopped = true;
  }

  private run(): void {
    if (this.stopped) return;
    const { target, workload } = this;
    for (const nowMs = target.nowMs(); this.dueMs <= nowMs; this.dueMs += workload.intervalMs) {
      const member = this.nextOrigin();
      if ((this.unanswered.get(member) ?? 0) < this.backlogCalls) void this.call(member);
    }
    target.at(this.dueMs, () => this.run());
  }

  private nextOrigin(): number {
    const { origins } = this.workload;
    if (origins !== 'leader' && this.turn.length === 0) this.turn = shuffled(origins, this.random);
    return this.turn.pop() ?? this.target.leader();
  }

  private async call(member: number): Promise<void> {
    const { transactionsPerCall, transactionBytes } = this.workload;
    const transactions = new Transactions(transactionsPerCall, transactionBytes, ORIGIN).numberFrom(
      this.calls.length * transactionsPerCall,
    );
    const call: Call = { member, atMs: this.dueMs };
    const count = (change: number): unknown =>
      this.unanswered.set(member, (this.unanswered.get(member) ?? 0) + change);
    this.calls.push(call);
    count(1);
    try {
      await this.target.submit(member, transactions);
      call.latencyMs = this.target.nowMs() - call.atMs;
      this.backlogCalls = this.workload.backlogCalls;
    } catch {
      call.latencyMs = Infinity;
    }
    count(-1);
  }
}

/** A cluster that has started. A member that is down refuses calls, and one that restarts fails those that it had. */
export function targetOf(cluster: HotStuffCluster): Target {
  let latest = { view: 0, leader: cluster.leader() };
  const open = cluster.machines.map(() => new Set<(error: Error) => void>());
  cluster.on('view', ({ event }) => {
    if (event.view > latest.view) latest = event;
  });
  cluster.on('start', ({ machine: { id } }) => {
    for (const reject of present(open[id])) reject(new Error(`Member ${id} has restarted`));
    open[id] = new Set();
  });
  return {
    nowMs: () => cluster.nowMs,
    at: (atMs, action) => cluster.at(atMs, action),
    leader: () => latest.leader,
    submit: (member, transactions) =>
      new Promise((resolve, reject) => {
        if (!cluster.isUp(member)) throw new Error(`Member ${member} is down`);
        const { committed } = cluster.hotstuff(member).submit(transactions);
        const rejecters = present(open[member]).add(reject);
        void committed.then(resolve, reject).then(() => rejecters.delete(reject));
      }),
  };
}
