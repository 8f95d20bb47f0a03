import { type ChildProcess, fork } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { homeSocket } from '../../node/home/socket.js';
import { deferred, present, TawaError } from '../../runtime/index.js';
import type { Order, Report } from './member.js';

/** The demo's member processes and their temporary folder. */
export class Processes {
  readonly folder = mkdtempSync(join(tmpdir(), 'tawa-demo-'));
  private readonly failure = deferred<never>();
  /** Rejects if a member fails, or ends without having been killed. */
  readonly failed = this.failure.promise;
  private readonly children: ChildProcess[] = [];
  private readonly exits: Promise<void>[] = [];
  /** They lie outside the folder if its path is long. */
  private readonly sockets: string[] = [];
  private removed = false;

  /** Loading code is most of a member's start. It goes fastest with one process to a core. */
  async load(count: number, onLoaded: (loaded: number) => void): Promise<void> {
    let loaded = 0;
    const lane = async (): Promise<void> => {
      while (this.children.length < count && !this.removed) {
        const child = fork(new URL('./member.js', import.meta.url), [this.folder], {
          stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
        });
        this.exits.push(this.watch(child, this.children.push(child) - 1));
        await reaches(child, 'loaded');
        onLoaded(++loaded);
      }
    };
    await Promise.all(Array.from({ length: availableParallelism() + 1 }, lane));
  }

  /** Resolves to the name of the member's BLS library, once it serves its API. */
  start(member: number, order: Order): Promise<string> {
    const child = present(this.children[member]);
    this.sockets.push(homeSocket(order.home));
    child.send(order);
    return reaches(child, 'started');
  }

  kill(member: number): void {
    this.children[member]?.kill('SIGKILL');
  }

  async remove(): Promise<void> {
    this.removed = true;
    this.children.forEach((_child, member) => this.kill(member));
    await Promise.all(this.exits);
    for (const path of [...this.sockets, this.folder])
      rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  }

  private watch(child: ChildProcess, member: number): Promise<void> {
    const fail = (cause: string): void => {
      if (!child.killed)
        this.failure.reject(new TawaError('unavailable', `member ${member} has failed: ${cause}`));
    };
    child.on('message', (report: Report) => report.stage === 'failed' && fail(report.detail));
    return new Promise((resolve) => {
      child.on('exit', (status, signal) => resolve(fail(`it ended with ${signal ?? `status ${status}`}`)));
      child.on('error', ({ message }) => {
        fail(message);
        if (child.pid === undefined) resolve();
      });
    });
  }
}

function reaches(child: ChildProcess, stage: Report['stage']): Promise<string> {
  return new Promise((resolve) => {
    child.on('message', (report: Report) => report.stage === stage && resolve(report.detail));
  });
}
