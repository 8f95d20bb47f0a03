import { type ChildProcess, fork } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deferred, present, TawaError } from '../../runtime/index.js';
import type { Report } from './member.js';

/** The demo's member processes and their temporary folder. */
export class Processes {
  readonly folder = mkdtempSync(join(tmpdir(), 'tawa-demo-'));
  private readonly failure = deferred<never>();
  /** Rejects if a member fails, or ends without having been killed. */
  readonly failed = this.failure.promise;
  private readonly children: ChildProcess[];
  private readonly exits: Promise<void>[];

  constructor(count: number) {
    this.children = Array.from({ length: count }, () =>
      fork(new URL('./member.js', import.meta.url), [this.folder], {
        stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      }),
    );
    this.exits = this.children.map((child, member) => this.watch(child, member));
  }

  /** Resolves to the name of the member's BLS library, once it serves its API. */
  start(member: number, home: string): Promise<string> {
    const child = present(this.children[member]);
    child.send(home);
    return new Promise((resolve) =>
      child.on('message', (report: Report) => 'backend' in report && resolve(report.backend)),
    );
  }

  kill(member: number): void {
    this.children[member]?.kill('SIGKILL');
  }

  async remove(): Promise<void> {
    this.children.forEach((_child, member) => this.kill(member));
    await Promise.all(this.exits);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  private watch(child: ChildProcess, member: number): Promise<void> {
    const fail = (cause: string): void => {
      if (!child.killed)
        this.failure.reject(new TawaError('unavailable', `member ${member} has failed: ${cause}`));
    };
    child.on('message', (report: Report) => 'failure' in report && fail(report.failure));
    return new Promise((resolve) => {
      child.on('exit', (status, signal) => resolve(fail(`it ended with ${signal ?? `status ${status}`}`)));
      child.on('error', ({ message }) => {
        fail(message);
        if (child.pid === undefined) resolve();
      });
    });
  }
}
