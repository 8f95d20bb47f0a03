import type { Certificate } from '../../crypto/index.js';
import { seededRandom } from '../../runtime/index.js';
import { Chain, HotStuffCluster } from '../cluster/index.js';
import {
  type Call,
  createLoad,
  ForkChecker,
  isAnswered,
  limitBitsPerSecond,
  linkShareOf,
  LoadGenerator,
  mean,
  planWorkload,
  receiptLatencyOf,
  targetOf,
  type Trace,
  traceOf,
} from '../measuring/index.js';
import { Clients } from './clients.js';
import { Faults } from './faults.js';
import { judge, type Outcome, type ViewEvent } from './outcome.js';
import { progressOf } from './progress.js';
import type { Scenario } from './scenario.js';

/**
 * After a run, its faults are lifted, and accepted transactions have this long to reach the log. They may stand
 * behind the queue of the load, so the time starts again while that queue is moving.
 */
const GRACE_MS = 120_000;

export interface RunOptions {
  readonly onProgress?: (fraction: number) => void;
  readonly log?: (line: string) => void;
  /** Sees the cluster before it starts. */
  readonly prepare?: (cluster: HotStuffCluster, trace: Trace) => void;
}

export async function runScenario(scenario: Scenario, options: RunOptions = {}): Promise<Outcome> {
  const { topology, settings, seed, durationMs, transactionBytes, load = 'leader', offered } = scenario;
  const chain = new Chain({ topology, settings, quorum: scenario.quorum });
  const everyone = [...chain.roster.keys()];
  const workload = planWorkload(chain.genesis, { load, offered, transactionBytes }, everyone);
  const cluster = new HotStuffCluster({
    chain,
    seed,
    log: options.log,
    keepLogs: false,
    hotstuff: ({ id }) => ({
      load: workload ? undefined : createLoad(settings.blockBytes, transactionBytes, id),
    }),
  });
  const faults = new Faults(cluster, seededRandom(`faults ${seed}`));
  const isCorrect = (member: number): boolean => !faults.byzantine.has(member);
  const trace = traceOf(cluster);
  const clients = new Clients(cluster);
  const forks = new ForkChecker();
  const closings = new Map<number, readonly Certificate[]>();
  const views = new Map<number, ViewEvent>();
  cluster.on('commit', ({ id, event }) => {
    if (!isCorrect(id)) return;
    forks.commit(id, event);
    if (cluster.nowMs <= durationMs && !closings.has(event.height))
      closings.set(event.height, event.closings);
  });
  cluster.on('view', ({ id, event: { view, leader, cause } }) => {
    if (!isCorrect(id) || cause === 'start' || views.has(view) || cluster.nowMs > durationMs) return;
    views.set(view, { atMs: cluster.nowMs, view, leader, cause });
  });
  options.prepare?.(cluster, trace);

  await cluster.start();
  for (const fault of scenario.faults) faults.schedule(fault);
  clients.start(durationMs, seededRandom(`clients ${seed}`), isCorrect);
  const generator = workload && new LoadGenerator(workload, targetOf(cluster), seed);
  for (let percent = 1; percent <= 100; percent++) {
    await cluster.time.run((durationMs * percent) / 100);
    options.onProgress?.(percent / 100);
  }

  generator?.stop();
  const spared = everyone.filter((member) => !faults.struck.has(member));
  const progress = progressOf(trace, spared, durationMs, faults.events);
  const inclusion = mean(
    [...closings.values()]
      .flat()
      .flatMap(({ signers }) => mean(spared.map((member) => Number(signers.has(member)))) ?? []),
  );
  faults.healAll();
  const calls = generator?.calls ?? [];
  const timed = load === 'even' ? calls.filter(({ member }) => !faults.struck.has(member)) : [];
  await drain(cluster, clients, calls, timed);
  const figures = {
    shape: cluster.genesis.schedule.shape,
    members: everyone.length,
    seed,
    durationMs,
    load,
    offered: offered ?? null,
    ...progress,
    receiptLatencyMs: load === 'even' ? receiptLatencyOf(timed) : null,
    linkShare: linkShareOf(topology, progress.payloadBitsPerSecond),
    limitBitsPerSecond: limitBitsPerSecond(cluster.genesis, load === 'even' ? everyone.length : 0),
    inclusion,
    views: [...views.values()],
    viewChanges: [...views.values()].filter(({ cause }) => cause === 'timeouts').length,
    clients: { accepted: clients.accepted.size, slowestMs: clients.slowestMs },
  };
  return { ...figures, failures: [...forks.faults, ...clients.faults(), ...judge(figures, scenario.expect)] };
}

/** Runs on until the trickle is in the log and the `timed` calls are answered, or nothing moves. */
async function drain(
  cluster: HotStuffCluster,
  clients: Clients,
  calls: readonly Call[],
  timed: readonly Call[],
): Promise<void> {
  const awaited = [...timed];
  const done = (): boolean => {
    while (awaited.at(-1)?.latencyMs !== undefined) awaited.pop();
    return awaited.length === 0 && clients.done;
  };
  for (let before = -1, answered = calls.filter(isAnswered).length; answered > before;) {
    if (await cluster.runUntil(done, GRACE_MS)) return;
    [before, answered] = [answered, calls.filter(isAnswered).length];
  }
}
