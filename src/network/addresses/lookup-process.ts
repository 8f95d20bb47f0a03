/**
 * The system's resolver, in a process of its own. Only that resolver knows /etc/hosts, search domains and all
 * that nsswitch.conf adds. But it blocks a thread, cannot be cancelled, and Node lets it have two threads: two
 * dead names would hold up every other, take half of the store's threads, and delay the exit.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { lookup } from 'node:dns/promises';
import { basename } from 'node:path';
import { type Deferred, deferred } from '../../runtime/index.js';

export const MAX_LOOKUPS = 64;

const IDLE_MS = 30_000;

/** It kills itself, since an exit would wait for its lookups. The signals for a whole group are its parent's. */
const PROGRAM = `// Tawa's name lookups
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (name) => require('node:dns').lookup(name, { all: true }, (error, found) =>
  process.send({ name, code: error?.code, addresses: found?.map(({ address }) => address) }, () => {})));
process.send({});`;

interface Reply {
  /** Absent from the first, which says that the process runs. */
  readonly name?: string;
  readonly code?: string;
  readonly addresses?: string[];
}

/** Starts at the first lookup, and ends when there has been none for a while. It keeps no program alive. */
export class LookupProcess {
  private child: ChildProcess | undefined;
  private readonly pending = new Map<string, Deferred<string[]>>();
  private idle: NodeJS.Timeout | undefined;
  /** Where the executable is an application that has Node built in, it must not be run again. */
  private spawnFromMs = /^node(js)?[\d.-]*(\.exe)?$/i.test(basename(process.execPath)) ? 0 : Infinity;

  /** For a name that is not being looked up already. Rejects with an error that has the resolver's `code`. */
  lookUp(name: string): Promise<string[]> {
    const child = (this.child ??= this.start());
    if (!child) return lookUpHere(name);
    clearTimeout(this.idle);
    const answer = deferred<string[]>();
    this.pending.set(name, answer);
    child.send(name, () => {});
    return answer.promise;
  }

  private start(): ChildProcess | undefined {
    if (performance.now() < this.spawnFromMs) return undefined;
    const child = trySpawn();
    if (!child) return void this.onEnded(false);
    let hasRun = false;
    const ended = (): void => {
      if (this.child === child) this.onEnded(hasRun);
    };
    child.on('error', ended).on('exit', ended);
    child.on('message', (reply: Reply) => {
      hasRun = true;
      this.onReply(reply);
    });
    child.unref();
    child.channel?.unref();
    return child;
  }

  private onReply({ name, code, addresses }: Reply): void {
    if (name === undefined) return;
    const answer = this.pending.get(name);
    this.pending.delete(name);
    if (addresses) answer?.resolve(addresses);
    else answer?.reject(Object.assign(new Error(code), { code }));
    if (this.pending.size > 0) return;
    this.idle = setTimeout(() => {
      this.child?.kill('SIGKILL');
      this.child = undefined;
    }, IDLE_MS).unref();
  }

  /** Where no process can be started, names still resolve. */
  private onEnded(hasRun: boolean): void {
    this.child = undefined;
    clearTimeout(this.idle);
    if (!hasRun) this.spawnFromMs = performance.now() + IDLE_MS;
    for (const [name, { resolve, reject }] of this.pending) {
      if (hasRun) reject(new Error('the process for lookups has ended'));
      else lookUpHere(name).then(resolve, reject);
    }
    this.pending.clear();
  }
}

function trySpawn(): ChildProcess | undefined {
  try {
    const child = spawn(process.execPath, ['--eval', PROGRAM], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      // libuv gives lookups half of its threads. The parent's options could start a debugger or an agent.
      env: { ...process.env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: String(2 * MAX_LOOKUPS) },
      windowsHide: true,
    });
    return child.on('error', () => {}).connected ? child : undefined;
  } catch {
    return undefined;
  }
}

async function lookUpHere(name: string): Promise<string[]> {
  return (await lookup(name, { all: true })).map(({ address }) => address);
}
