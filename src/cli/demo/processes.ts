import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Argument, Subprocess } from '../../bench/processes/subprocess.js';
import { homeSocket } from '../../node/home/socket.js';
import { deferred, present, TawaError } from '../../runtime/index.js';
import type { MemberCalls } from './member.js';

const MEMBER = fileURLToPath(new URL('member.js', import.meta.url));

/** The demo's member processes and their temporary folder. */
export class Processes {
  readonly folder = mkdtempSync(join(tmpdir(), 'tawa-demo-'));
  private readonly failure = deferred<never>();
  /** Rejects if a member fails, or ends without having been killed. */
  readonly failed = this.failure.promise;
  private readonly members: Subprocess<MemberCalls>[] = [];
  /** They lie outside the folder if its path is long. */
  private readonly sockets: string[] = [];
  private removed = false;

  /** Loading code is most of a member's start. It goes fastest with one process to a core. */
  async load(count: number, onLoaded: (loaded: number) => void): Promise<void> {
    let loaded = 0;
    const lane = async (): Promise<void> => {
      while (this.members.length < count && !this.removed) {
        const started = new Subprocess<MemberCalls>([MEMBER, this.folder], { serves: true });
        const member = this.members.push(started) - 1;
        void started.ended.then((cause) => this.fail(member, cause));
        await started.call('load').catch(({ message }: Error) => this.fail(member, message));
        onLoaded(++loaded);
      }
    };
    await Promise.all(Array.from({ length: availableParallelism() + 1 }, lane));
  }

  /** Resolves to the name of the member's BLS library, once it serves its API. */
  start(member: number, order: Argument<MemberCalls, 'start'>): Promise<string> {
    const loaded = present(this.members[member]);
    this.sockets.push(homeSocket(order.home));
    return new Promise((resolve) => {
      const watched = loaded
        .call('start', order)
        .then(resolve)
        .then(() => loaded.call('watch'));
      watched.catch(({ message }: Error) => this.fail(member, message));
    });
  }

  kill(member: number): void {
    void this.members[member]?.kill();
  }

  async remove(): Promise<void> {
    this.removed = true;
    await Promise.all(this.members.map((member) => member.kill()));
    for (const path of [...this.sockets, this.folder])
      rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  }

  private fail(member: number, cause: string): void {
    if (!this.members[member]?.child.killed)
      this.failure.reject(new TawaError('unavailable', `member ${member} has failed: ${cause}`));
  }
}
