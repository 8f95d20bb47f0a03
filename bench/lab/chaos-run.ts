import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Status } from '../../src/node/api/types.js';
import { present, seededRandom, shuffled } from '../../src/runtime/index.js';
import { compiled } from '../files.js';
import { Clients, nameOf } from './clients.js';
import type { Verdict } from './command.js';
import { type FaultName, Faults } from './faults.js';
import { type Nodes, until, withNodes } from './nodes.js';
import { judgeLogs, judgeSignatures, type LoggedBlock } from './verdicts.js';

export interface ChaosInit {
  readonly members: number;
  /** Kills and partitions. */
  readonly faults: number;
  readonly seed: number;
  readonly deck?: readonly FaultName[];
  readonly amnesia?: boolean;
  readonly initFlags?: readonly string[];
  readonly onStorm?: (faults: number, recoveryMs: number) => void;
}

type Log = (LoggedBlock & { readonly view: number })[];

const LOAD = { batch: 10, transactionBytes: 100, pauseMs: 150 };

/** Dealt in a new order each time round, so that a short run meets every kind too. */
const DECK: readonly FaultName[] = [
  'killAll',
  ...Array(4).fill('killLeader'),
  ...Array(5).fill('kill'),
  ...Array(10).fill('partition'),
];
const FAULTS_PER_STORM = 4;

/**
 * Storms of overlapping faults under load. After each one the network heals, and a new transaction must commit.
 * With `amnesia` the stores are put back to an earlier state instead, which the checks have to notice.
 */
export function runChaos({
  members,
  faults: count,
  seed,
  deck = DECK,
  amnesia = false,
  initFlags,
  onStorm,
}: ChaosInit): Promise<Verdict> {
  const init = { members, isolated: true, initFlags, preload: compiled('lab/witness.js'), keep: !amnesia };
  return withNodes(init, async (nodes) => {
    const startMs = performance.now();
    const random = seededRandom(seed);
    const faults = new Faults(nodes, random);
    await nodes.startAll();
    const clients = new Clients(nodes, LOAD);
    const recoveriesMs: number[] = [];
    const recover = async (): Promise<number> => {
      faults.heal();
      const healedMs = performance.now();
      await until('a new transaction commits', () => clients.latestCommittedCallMs > healedMs);
      return performance.now() - healedMs;
    };

    const failures: string[] = [];
    let logs: Log[] = [];
    try {
      await recover();
      if (amnesia) await forget(nodes, recover);
      for (
        let hand: FaultName[] = [];
        faults.total < count;
        onStorm?.(faults.total, present(recoveriesMs.at(-1)))
      ) {
        if (random.below(2) === 0) await faults.apply('loss');
        for (let dealt = 0; dealt < FAULTS_PER_STORM && faults.total < count; dealt++) {
          if (hand.length === 0) hand = shuffled(deck, random);
          await faults.apply(present(hand.pop()));
          if (random.below(6) === 0) await faults.apply('pause');
          await sleep(random.below(random.below(8) === 0 ? 4000 : 1000));
        }
        recoveriesMs.push(await recover());
      }
      await clients.stop();
      logs = await settledLogs(nodes);
      failures.push(...(await evidenceOf(nodes)));
    } catch (error) {
      const states = await Promise.all(nodes.members.map((member) => describe(nodes, member)));
      failures.push([`after ${faults.total} faults: ${(error as Error).message}`, ...states].join('\n  '));
    }
    const signatures = judgeSignatures(nodes.members.flatMap((member) => signedBy(nodes, member)));
    if (signatures.statements === 0) failures.push('the witness saw no signature at all');
    recoveriesMs.sort((left, right) => left - right);
    return {
      faults: faults.counts,
      acknowledged: clients.acknowledged.size,
      unanswered: clients.unsure.size,
      blocks: logs[0]?.length,
      views: logs[0]?.at(-1)?.view,
      signedStatements: signatures.statements,
      recoveryMs: {
        median: Math.round(recoveriesMs[recoveriesMs.length >> 1] ?? NaN),
        most: Math.round(recoveriesMs.at(-1) ?? NaN),
      },
      seconds: Math.round((performance.now() - startMs) / 1000),
      failures: [...signatures.failures, ...nodes.deaths, ...failures, ...judgeLogs(logs, clients)],
    };
  });
}

/** Runs the committee twice from one state, as disks that lied about their syncs would. */
async function forget(nodes: Nodes, recover: () => Promise<unknown>): Promise<void> {
  const stores = nodes.members.map((member) => join(nodes.home(member), 'store'));
  await nodes.kill(nodes.members);
  for (const store of stores) cpSync(store, `${store}.copy`, { recursive: true });
  for (let commits = 0; commits < 3; commits++) await recover();
  await nodes.kill(nodes.members);
  for (const store of stores) {
    rmSync(store, { recursive: true });
    cpSync(`${store}.copy`, store, { recursive: true });
  }
  for (let commits = 0; commits < 3; commits++) await recover();
}

/** Every member's whole log, once nothing is pending anywhere. */
async function settledLogs(nodes: Nodes): Promise<Log[]> {
  const statuses = (): Promise<Status[]> => Promise.all(nodes.members.map((member) => nodes.status(member)));
  await until('nothing is pending', async () =>
    (await statuses()).every(({ pendingBytes }) => pendingBytes === 0),
  );
  const top = Math.max(...(await until('all answer', statuses)).map(({ height }) => height));
  await until(`all reach height ${top}`, async () => (await statuses()).every(({ height }) => height >= top));
  return Promise.all(
    nodes.clients.map(async (client) => {
      const blocks: Log = [];
      for await (const { height, view, hash, transactions } of client.log.commits({ fromHeight: 1 })) {
        blocks.push({ height, view, hash, names: transactions.map(nameOf) });
      }
      return blocks;
    }),
  );
}

async function evidenceOf(nodes: Nodes): Promise<string[]> {
  const found = (await Promise.all(nodes.clients.map((client) => client.evidence()))).flat();
  return found.map(({ kind, culprits }) => `a member holds evidence of conflicting ${kind} by ${culprits}`);
}

function signedBy(nodes: Nodes, member: number): string[] {
  const path = `${nodes.home(member)}.signed`;
  return existsSync(path) ? readFileSync(path, 'latin1').split('\n') : [];
}

async function describe(nodes: Nodes, member: number): Promise<string> {
  const status = await nodes.status(member).catch(() => undefined);
  if (!status) return `member ${member} does not answer`;
  const { state, view, leader, height, pendingBytes } = status;
  return `member ${member} is ${state} in view ${view} of ${leader}, at height ${height}, ${pendingBytes} bytes pending`;
}
