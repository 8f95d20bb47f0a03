import { fileURLToPath } from 'node:url';
import { deferred, present, TawaError } from '../../runtime/index.js';
import { type Argument, type Calls, type Result, Subprocess } from './subprocess.js';

const TUNE_HEAP = `--import=${new URL('../../node/tune-heap.js', import.meta.url).href}`;

/** Starting many processes on few cores is the slowest call. */
const ANSWER_WITHIN_MS = 180_000;

/** One process for each of some members, all running a script that calls `serve`. */
export class ProcessCluster<Shape extends Calls<Shape>> {
  private readonly processes = new Map<number, Subprocess<Shape>>();

  constructor(script: URL, members: readonly number[], prefixOf?: (member: number) => readonly string[]) {
    const command = [TUNE_HEAP, fileURLToPath(script)];
    for (const member of members)
      this.processes.set(member, new Subprocess(command, { prefix: prefixOf?.(member), serves: true }));
  }

  /** Calls all at once, and gives the results by member. One call may be under way at a time. */
  async ask<Name extends keyof Shape>(
    name: Name,
    argumentFor?: (member: number) => Argument<Shape, Name>,
  ): Promise<Map<number, Result<Shape, Name>>> {
    const entries = [...this.processes.keys()].map(
      async (member) => [member, await this.askOne(member, name, argumentFor?.(member))] as const,
    );
    return new Map(await Promise.all(entries));
  }

  askOne<Name extends keyof Shape>(
    member: number,
    name: Name,
    argument?: Argument<Shape, Name>,
  ): Promise<Result<Shape, Name>> {
    const { promise, resolve, reject } = deferred<Result<Shape, Name>>();
    const fail = ({ message, cause = message }: Error): void =>
      reject(new TawaError('unavailable', `Member ${member} failed: ${cause}`));
    const deadline = setTimeout(() => fail(new Error('it does not answer')), ANSWER_WITHIN_MS).unref();
    present(this.processes.get(member), 'a process').call(name, argument).then(resolve, fail);
    return promise.finally(() => clearTimeout(deadline));
  }

  async kill(): Promise<void> {
    await Promise.all([...this.processes.values()].map((each) => each.kill()));
  }
}
