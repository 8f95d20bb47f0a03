// A committee of real `tawa node` processes in a temporary folder.
import { execFileSync, spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { withCleanup } from '../../dist/bench/real/cleanup.js';
import { connect } from '../../dist/node/client.js';
import { Namespaces } from './namespaces.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The kernel ends a node with this process, even if this one is killed and that one is stopped. */
const TETHER = ['setpriv', '--pdeathsig', 'KILL'];

/** Asks again until the answer is truthy. A rejection counts as no. */
export async function until(what, ask, withinMs = 90_000) {
  for (const endMs = performance.now() + withinMs; performance.now() < endMs; await sleep(100)) {
    const answer = await Promise.resolve()
      .then(ask)
      .catch(() => false);
    if (answer) return answer;
  }
  throw new Error(`Gave up after ${withinMs / 1000} s of waiting until ${what}`);
}

/**
 * Gives `work` a committee in which nobody has started, and ends all its processes afterwards. The folder, with
 * each node's log, is kept if `work` rejects or returns `failures`.
 */
export async function withNodes(init, work) {
  const nodes = new Nodes(init);
  let passed = false;
  const run = async () => {
    await nodes.create();
    const result = await work(nodes);
    passed = result.failures.length === 0;
    return result;
  };
  return withCleanup(run, () => nodes.close(passed || init.keep === false));
}

class Nodes {
  folder = fs.mkdtempSync(join(tmpdir(), 'tawa-lab-'));
  /** A sentence for each node that ended without being told to. */
  deaths = [];
  clients = [];
  processes = new Map();
  closed = false;

  /** `initFlags` and `nodeFlags` go to `tawa init` and `tawa node`, and each node imports `preload` first. */
  constructor({ members, isolated = false, initFlags = [], nodeFlags = [], preload }) {
    Object.assign(this, { isolated, initFlags, nodeFlags, preload });
    this.members = Array.from({ length: members }, (_, member) => member);
  }

  async create() {
    const flags = ['--members', this.members.length, ...this.initFlags].map(String);
    execFileSync(process.execPath, [MAIN, 'init', this.folder, ...flags]);
    if (this.isolated) {
      this.network = await Namespaces.create(this.members.length);
      const file = join(this.folder, 'committee.yaml');
      let member = 0;
      const moved = fs
        .readFileSync(file, 'utf8')
        .replaceAll('127.0.0.1', () => this.network.hostOf(member++));
      fs.writeFileSync(file, moved);
    }
    this.clients = await Promise.all(this.members.map((member) => connect({ home: this.home(member) })));
  }

  home(member) {
    return join(this.folder, `member-${member}`);
  }

  /** Does nothing if the member runs. */
  start(member) {
    if (this.closed || this.processes.has(member)) return;
    const node = [process.execPath, ...(this.preload ? ['--import', this.preload] : []), MAIN, 'node'];
    const flags = ['--home', this.home(member), ...this.nodeFlags].map(String);
    const [program, ...parameters] = [
      ...(this.network?.prefixOf(member) ?? []),
      ...TETHER,
      ...node,
      ...flags,
    ];
    const log = fs.openSync(`${this.home(member)}.log`, 'a');
    const child = spawn(program, parameters, { stdio: ['ignore', log, log] });
    fs.closeSync(log);
    const life = { child, doomed: false };
    life.ended = new Promise((resolve) =>
      child.on('exit', (code, signal) => resolve(signal ?? code)).on('error', resolve),
    );
    life.ended = life.ended.then((cause) => {
      this.processes.delete(member);
      if (!life.doomed)
        this.deaths.push(`member ${member} ended by itself (${cause}); see ${this.home(member)}.log`);
    });
    this.processes.set(member, life);
  }

  signal(member, signal) {
    this.processes.get(member)?.child.kill(signal);
  }

  /** With SIGKILL, at once. Resolves when the processes are gone. */
  async kill(members) {
    const lives = members.flatMap((member) => this.processes.get(member) ?? []);
    for (const life of lives) {
      life.doomed = true;
      life.child.kill('SIGKILL');
    }
    await Promise.all(lives.map(({ ended }) => ended));
  }

  status(member) {
    return this.clients[member].status({ signal: AbortSignal.timeout(5000) });
  }

  /** Starts these members, and resolves once they answer. */
  async startAll(members = this.members) {
    for (const member of members) this.start(member);
    for (const member of members) await until(`member ${member} answers`, () => this.status(member));
  }

  /** What a member's process holds and has used, from /proc. */
  sample(member) {
    const root = `/proc/${this.processes.get(member).child.pid}`;
    const status = fs.readFileSync(`${root}/status`, 'utf8');
    const field = (name) => Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(status)[1]);
    const [userTicks, systemTicks] = fs
      .readFileSync(`${root}/stat`, 'utf8')
      .split(') ')[1]
      .split(' ')
      .slice(11);
    const store = join(this.home(member), 'store');
    const files = fs.readdirSync(store, { recursive: true });
    const sizeOf = (name) => fs.statSync(join(store, name), { throwIfNoEntry: false })?.size ?? 0;
    return {
      memoryMB: (field('VmRSS') * 1024) / 1e6,
      peakMemoryMB: (field('VmHWM') * 1024) / 1e6,
      handles: fs.readdirSync(`${root}/fd`).length,
      diskMB: files.reduce((sum, name) => sum + sizeOf(name), 0) / 1e6,
      cpuSeconds: (Number(userTicks) + Number(systemTicks)) / 100,
    };
  }

  async close(remove) {
    this.closed = true;
    for (const client of this.clients) client.close();
    await this.kill(this.members);
    this.network?.close();
    if (remove) fs.rmSync(this.folder, { recursive: true, force: true });
    else console.error(`The homes and logs are kept in ${this.folder}`);
  }
}
