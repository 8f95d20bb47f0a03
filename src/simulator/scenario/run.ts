import type { Certificate } from '../../crypto/index.js';
import { seededRandom } from '../../runtime/index.js';
import { ForkChecker } from '../checkers.js';
import { HotStuffCluster } from '../hotstuff-cluster.js';
import { limitBitsPerSecond, linkShareOf } from '../limit.js';
import { createLoad } from '../load.js';
import { mean } from '../statistics.js';
import { type Trace, traceOf } from '../trace.js';
import { Clients } from './clients.js';
import { Faults } from './faults.js';
import { judge, type Outcome, type ViewEvent } from './outcome.js';
import { progressOf } from './progress.js';
import type { Scenario } from './scenario.js';

/** After a run, its faults are lifted, and accepted transactions have this long to reach the log. */
const GRACE_MS = 120_000;

export interface RunOptions {
  readonly onProgress?: (fraction: number) => void;
  readonly log?: (line: string) => void;
  /** Sees the cluster before it starts. */
  readonly prepare?: (cluster: HotStuffCluster, trace: Trace) => void;
}

export async function runScenario(scenario: Scenario, options: RunOptions = {}): Promise<Outcome> {
  const { topology, settings, seed, durationMs } = scenario;
  const cluster = new HotStuffCluster({
    topology,
    settings,
    quorum: scenario.quorum,
    seed,
    log: options.log,
    keepLogs: false,
    hotstuff: ({ id }) => ({ load: createLoad(settings.blockBytes, scenario.transactionBytes, id) }),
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
  for (let percent = 1; percent <= 100; percent++) {
    await cluster.time.run((durationMs * percent) / 100);
    options.onProgress?.(percent / 100);
  }

  const everyone = [...cluster.machines.keys()];
  const spared = everyone.filter((member) => !faults.struck.has(member));
  const progress = progressOf(trace, spared, durationMs, faults.events);
  const inclusion = mean(
    [...closings.values()]
      .flat()
      .flatMap(({ signers }) => mean(spared.map((member) => Number(signers.has(member)))) ?? []),
  );
  faults.healAll();
  await cluster.runUntil(() => clients.done, GRACE_MS);
  const figures = {
    shape: cluster.genesis.schedule.shape,
    members: everyone.length,
    seed,
    durationMs,
    ...progress,
    linkShare: linkShareOf(topology, progress.payloadBitsPerSecond),
    limitBitsPerSecond: limitBitsPerSecond(cluster.genesis),
    inclusion,
    views: [...views.values()],
    viewChanges: [...views.values()].filter(({ cause }) => cause === 'timeouts').length,
    clients: { accepted: clients.accepted.size, slowestMs: clients.slowestMs },
  };
  return { ...figures, failures: [...forks.faults, ...clients.faults(), ...judge(figures, scenario.expect)] };
}
