// A committee of real `tawa node` processes in a temporary folder.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { withCleanup } from '../../src/bench/processes/cleanup.js';
import { Subprocess } from '../../src/bench/processes/subprocess.js';
import type { Status } from '../../src/node/api/types.js';
import { type Client, connect } from '../../src/node/client.js';
import { present } from '../../src/runtime/index.js';
import { MAIN } from '../files.js';
import type { Verdict } from './command.js';
import { Namespaces } from './namespaces.js';

export interface NodesInit {
  readonly members: number;
  /** Gives each member a network namespace. */
  readonly isolated?: boolean;
  /** Leaves a few members the star that `tawa init` gives them. By default there are relays at any size. */
  readonly allowsStar?: boolean;
  /** For `tawa init` and for `tawa node`. */
  readonly initFlags?: readonly string[];
  readonly nodeFlags?: readonly string[];
  /** A script that each node imports first. */
  readonly preload?: string;
  /** False removes the folder after a failure too. */
  readonly keep?: boolean;
}

export type Sample = Record<'memoryMB' | 'peakMemoryMB' | 'handles' | 'diskMB' | 'cpuSeconds', number>;

/** The kernel ends a node with this process, even if this one is killed and that one is stopped. */
const TETHER = ['setpriv', '--pdeathsig', 'KILL'];

/** Asks again until the answer is truthy. A rejection counts as no. */
export async function until<Answer>(
  what: string,
  ask: () => Answer | Promise<Answer>,
  withinMs = 90_000,
): Promise<Answer> {
  for (const endMs = performance.now() + withinMs; performance.now() < endMs; await sleep(100)) {
    const answer = await Promise.resolve()
      .then(ask)
      .catch(() => undefined);
    if (answer) return answer;
  }
  throw new Error(`Gave up after ${withinMs / 1000} s of waiting until ${what}`);
}

/**
 * Gives `work` a committee in which nobody has started, and ends all its processes afterwards. The folder, with
 * each node's log, is kept if `work` rejects or returns `failures`.
 */
export async function withNodes(init: NodesInit, work: (nodes: Nodes) => Promise<Verdict>): Promise<Verdict> {
  const nodes = new Nodes(init);
  let passed = false;
  const run = async (): Promise<Verdict> => {
    await nodes.create();
    const result = await work(nodes);
    passed = result.failures.length === 0;
    return result;
  };
  return withCleanup(run, () => nodes.close(passed || init.keep === false));
}

export class Nodes {
  readonly members: readonly number[];
  /** A sentence for each node that ended without being told to. */
  readonly deaths: string[] = [];
  readonly processes = new Map<number, Subprocess>();
  clients: Client[] = [];
  network: Namespaces | undefined;
  closed = false;
  private readonly folder = fs.mkdtempSync(join(tmpdir(), 'tawa-lab-'));
  private readonly doomed = new WeakSet<Subprocess>();

  constructor(private readonly init: NodesInit) {
    this.members = [...Array(init.members).keys()];
  }

  async create(): Promise<void> {
    const { members, initFlags = [], isolated, allowsStar } = this.init;
    execFileSync(process.execPath, [MAIN, 'init', this.folder, '--members', `${members}`, ...initFlags]);
    const committeeFile = join(this.folder, 'committee.yaml');
    const tree = `{ version: 2, shape: tree, heuristic: generic, zones: { local: { members: ${members} } } }`;
    if (!allowsStar) fs.appendFileSync(committeeFile, `topology: ${tree}\n`);
    if (isolated) this.network = await Namespaces.create(members);
    this.network?.moveIn(committeeFile);
    this.clients = await Promise.all(this.members.map((member) => connect({ home: this.home(member) })));
  }

  home(member: number): string {
    return join(this.folder, `member-${member}`);
  }

  /** Does nothing if the member runs. */
  start(member: number): void {
    if (this.closed || this.processes.has(member)) return;
    const { preload, nodeFlags = [] } = this.init;
    const home = this.home(member);
    const log = fs.openSync(`${home}.log`, 'a');
    const node = new Subprocess(
      [...(preload ? ['--import', preload] : []), MAIN, 'node', '--home', home, ...nodeFlags],
      {
        prefix: [...(this.network?.prefixOf(member) ?? []), ...TETHER],
        stdio: ['ignore', log, log],
      },
    );
    fs.closeSync(log);
    this.processes.set(member, node);
    void node.ended.then((cause) => {
      this.processes.delete(member);
      if (!this.doomed.has(node))
        this.deaths.push(`member ${member} ended by itself (${cause}); see ${home}.log`);
    });
  }

  signal(member: number, signal: NodeJS.Signals): void {
    this.processes.get(member)?.child.kill(signal);
  }

  /** With SIGKILL, at once. Resolves when the processes are gone. */
  async kill(members: readonly number[]): Promise<void> {
    const nodes = members.flatMap((member) => this.processes.get(member) ?? []);
    for (const node of nodes) this.doomed.add(node);
    await Promise.all(nodes.map((node) => node.kill()));
  }

  status(member: number): Promise<Status> {
    return present(this.clients[member]).status({ signal: AbortSignal.timeout(5000) });
  }

  /** Starts these members, and resolves once they answer. */
  async startAll(members = this.members): Promise<void> {
    for (const member of members) this.start(member);
    for (const member of members) await until(`member ${member} answers`, () => this.status(member));
  }

  /** What a member's process holds and has used, from /proc. */
  sample(member: number): Sample {
    const root = `/proc/${present(this.processes.get(member)).child.pid}`;
    const status = fs.readFileSync(`${root}/status`, 'utf8');
    const field = (name: string): number => Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(status)?.[1]);
    const [userTicks, systemTicks] = present(fs.readFileSync(`${root}/stat`, 'utf8').split(') ')[1])
      .split(' ')
      .slice(11);
    const store = join(this.home(member), 'store');
    const files = fs.readdirSync(store, { recursive: true, encoding: 'utf8' });
    const sizeOf = (name: string): number =>
      fs.statSync(join(store, name), { throwIfNoEntry: false })?.size ?? 0;
    return {
      memoryMB: (field('VmRSS') * 1024) / 1e6,
      peakMemoryMB: (field('VmHWM') * 1024) / 1e6,
      handles: fs.readdirSync(`${root}/fd`).length,
      diskMB: files.reduce((sum, name) => sum + sizeOf(name), 0) / 1e6,
      cpuSeconds: (Number(userTicks) + Number(systemTicks)) / 100,
    };
  }

  async close(remove: boolean): Promise<void> {
    this.closed = true;
    for (const client of this.clients) client.close();
    await this.kill(this.members);
    this.network?.close();
    if (remove) fs.rmSync(this.folder, { recursive: true, force: true });
    else console.error(`The homes and logs are kept in ${this.folder}`);
  }
}
