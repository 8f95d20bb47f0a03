import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { present, TawaError } from '../../runtime/index.js';

/** The calls that a process answers. Arguments and results are structured clones. */
export type Calls<Shape> = { [Name in keyof Shape]: (argument: never) => unknown };

type Reply = { readonly result: unknown } | { readonly error: string };

const TUNE_HEAP = new URL('../../node/tune-heap.js', import.meta.url).href;

/** Starting many processes on few cores is the slowest call. */
const ANSWER_WITHIN_MS = 180_000;

/** In a process of a squad: answers calls, and exits as soon as the parent is gone, however it ended. */
export function serve<Shape extends Calls<Shape>>(calls: Shape): void {
  const reply = (message: Reply): unknown => process.send?.(message, () => undefined);
  process.on('disconnect', () => process.exit());
  if (!process.connected) process.exit();
  // Ctrl-C reaches the whole group, and is the parent's to handle.
  process.on('SIGINT', () => undefined);
  process.on('message', ([name, argument]: [keyof Shape, never]) => {
    new Promise((resolve) => resolve(calls[name](argument))).then(
      (result) => reply({ result }),
      (error: Error) => reply({ error: error instanceof TawaError ? error.message : String(error.stack) }),
    );
  });
}

/** One process for each of some members, all running a script that calls `serve`. */
export class Squad<Shape extends Calls<Shape>> {
  private readonly processes = new Map<number, { child: ChildProcess; ended: Promise<string> }>();

  /** @param prefix The command that a member's Node runs under, such as one that enters a network namespace. */
  constructor(
    script: URL,
    members: readonly number[],
    prefix: (member: number) => readonly string[] = () => [],
  ) {
    for (const member of members) {
      const [command, ...parameters] = [
        ...prefix(member),
        process.execPath,
        `--import=${TUNE_HEAP}`,
        fileURLToPath(script),
      ];
      const child = spawn(present(command), parameters, {
        stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
        serialization: 'advanced',
      });
      const ended = new Promise<string>((resolve) => {
        child.on('error', (error) => resolve(error.message));
        child.on('exit', (code, signal) => resolve(`its process ended with ${signal ?? `status ${code}`}`));
      });
      this.processes.set(member, { child, ended });
    }
  }

  /** Calls all at once, and gives the results by member. One call may be under way at a time. */
  async ask<Name extends keyof Shape>(
    name: Name,
    argumentFor?: (member: number) => Parameters<Shape[Name]>[0],
  ): Promise<Map<number, Awaited<ReturnType<Shape[Name]>>>> {
    const members = [...this.processes.keys()];
    const results = await Promise.all(
      members.map((member) => this.askOne(member, name, argumentFor?.(member))),
    );
    return new Map(members.map((member, at) => [member, results[at] as Awaited<ReturnType<Shape[Name]>>]));
  }

  async askOne(member: number, name: keyof Shape, argument?: unknown): Promise<unknown> {
    const { child, ended } = present(this.processes.get(member), 'a process');
    let deadline: NodeJS.Timeout | undefined;
    const reply = await new Promise<Reply>((resolve) => {
      deadline = setTimeout(resolve, ANSWER_WITHIN_MS, { error: 'it does not answer' }).unref();
      void ended.then((error) => resolve({ error }));
      child.once('message', (message) => resolve(message as Reply));
      child.send([name, argument], () => undefined);
    });
    clearTimeout(deadline);
    if ('error' in reply) throw new TawaError('unavailable', `Member ${member} failed: ${reply.error}`);
    return reply.result;
  }

  /** Signals at once; resolves when all have ended. */
  async kill(): Promise<void> {
    for (const { child } of this.processes.values()) child.kill('SIGKILL');
    await Promise.all([...this.processes.values()].map(({ ended }) => ended));
  }
}
