import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, connect } from '../../node/client.js';
import { createLocalCommittee, type LocalCommittee } from '../../node/home/create.js';
import { freePorts } from '../../node/home/ports.js';
import { present, TawaError } from '../../runtime/index.js';
import { Tree, uniformTopology } from '../../topology/model/index.js';
import { auditLogs } from './audit.js';
import { Load } from './load.js';
import type { Processes } from './processes.js';
import type { Screen } from './screen.js';

const FRAME_MS = 200;
/** For any one step, on the slowest machine. */
const PATIENCE_MS = 180_000;
/** A smaller committee cannot spare a member. */
const LEAST_TO_KILL = 4;

export interface DemoResult {
  readonly members: number;
  readonly committedBlocks: number;
  readonly committedTransactions: number;
  readonly logsAgree: boolean;
  readonly killedRelay: number | null;
  readonly blocksAfterKill: number;
  readonly viewChanges: number;
  readonly transactionsPerSecond: number;
  readonly medianLatencyMs: number;
  readonly bls: string;
}

/** The demo's story: start, load, kill a relay, go on, compare the logs. */
export class Demo {
  private clients: Client[] = [];
  private killed: { readonly member: number; readonly height: number } | undefined;

  constructor(
    private readonly processes: Processes,
    private readonly screen: Screen,
    private readonly members: number,
    private readonly durationMs: number,
  ) {}

  async run(): Promise<DemoResult> {
    const bls = await patiently('the members did not start', this.start());
    const first = present(this.clients[0]);
    const { parents, view: firstView } = await first.tree();
    const leaves = [...parents.keys()].filter((member) => !parents.includes(member));
    // Clients stay with two leaves, so that the relay's death takes no call with it.
    const entrances = [present(leaves[0]), present(leaves.at(-1))];
    const load = new Load(entrances.map((member) => present(this.clients[member]).log));

    // The clock starts once the members have found each other.
    await patiently('nothing was committed', Promise.race([load.finished, load.nextCommit()]));
    const [startMs, head] = [performance.now(), load.committed];
    await Promise.race([load.finished, this.watch(load, entrances)]);
    // However short the run or slow the machine, the log is shown to go on after the kill.
    await patiently('the log did not go on', Promise.race([load.finished, load.nextCommit()]));
    load.stop();
    await patiently('the last transactions did not commit', load.finished);
    const seconds = (performance.now() - startMs) / 1000;

    const { height, view } = await this.look(load, this.durationMs);
    const living = this.clients.filter((_client, member) => member !== this.killed?.member);
    this.screen.note(`Reading and comparing the logs of ${living.length} members.`);
    const logs = living.map((client) => client.log);
    const audit = await patiently('a member did not catch up', auditLogs(logs, height, load.committed));
    const latenciesMs = load.latenciesMs.sort((left, right) => left - right);
    return {
      members: this.members,
      committedBlocks: height,
      committedTransactions: audit.transactions,
      logsAgree: audit.logsAgree,
      killedRelay: this.killed?.member ?? null,
      blocksAfterKill: this.killed ? height - this.killed.height : 0,
      viewChanges: view - firstView,
      transactionsPerSecond: Math.round((load.committed - head) / seconds),
      medianLatencyMs: Math.round(latenciesMs[latenciesMs.length >> 1] ?? 0),
      bls,
    };
  }

  private async start(): Promise<string> {
    const { processes, screen, members } = this;
    screen.starting(0, members);
    const [{ homes }] = await Promise.all([
      this.writeCommittee(),
      processes.load(members, (loaded) => screen.starting(loaded, members)),
    ]);
    const backends = await Promise.all(
      homes.map((home, member) => processes.start(member, { home, statusPage: member === 0 })),
    );
    this.clients = await Promise.all(homes.map((home) => connect({ home })));
    screen.note(
      `Member 0's status page, while the demo runs: ${(await present(this.clients[0]).status()).statusPage}`,
    );
    return present(backends[0]);
  }

  private async writeCommittee(): Promise<LocalCommittee> {
    const ports = await freePorts(this.members);
    // A tree however few they are, since the demo is about relays.
    const topology = { ...uniformTopology({ members: this.members }), version: 2 } as const;
    return createLocalCommittee(this.processes.folder, { topology, ports });
  }

  private async watch(load: Load, spared: readonly number[]): Promise<void> {
    const startMs = performance.now();
    for (
      let elapsedMs = 0, halfway = false;
      elapsedMs < this.durationMs;
      elapsedMs = performance.now() - startMs
    ) {
      const { tree, height } = await this.look(load, elapsedMs);
      if (!halfway && elapsedMs >= this.durationMs / 2) {
        halfway = true;
        this.killRelay(tree, height, spared);
      }
      await sleep(FRAME_MS);
    }
  }

  private killRelay(tree: Tree, height: number, spared: readonly number[]): void {
    const relays = tree
      .childrenOf(tree.root)
      .filter((member) => tree.heightOf(member) > 0 && !spared.includes(member));
    const member = relays[relays.length >> 1];
    if (member === undefined || this.members < LEAST_TO_KILL) return;
    this.processes.kill(member);
    this.killed = { member, height };
    const orphans = tree.childrenOf(member).join(', ');
    this.screen.note(`kill -9 of relay ${member} at height ${height}. Watch those it served: ${orphans}.`);
  }

  private async look(load: Load, elapsedMs: number): Promise<{ tree: Tree; height: number; view: number }> {
    const statuses = await Promise.all(
      this.clients.map((client, member) => (member === this.killed?.member ? undefined : client.status())),
    );
    const heights = statuses.map((status) => status?.height);
    const height = Math.max(...heights.map((one) => one ?? 0));
    const { parents, view } = await present(this.clients[heights.indexOf(height)]).tree();
    const tree = new Tree(parents);
    this.screen.show({
      tree,
      heights,
      view,
      elapsedMs,
      durationMs: this.durationMs,
      transactions: load.committed,
    });
    return { tree, height, view };
  }
}

function patiently<Value>(complaint: string, step: Promise<Value>): Promise<Value> {
  const expiry = sleep(PATIENCE_MS, undefined, { ref: false }).then(() => {
    throw new TawaError('unavailable', `${complaint} within ${PATIENCE_MS / 1000}s`);
  });
  return Promise.race([step, expiry]);
}
