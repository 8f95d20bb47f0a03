/** Starts, calls, signals and reaps a child Node process. It never outlives this one, however this one ends. */
import { type ChildProcess, type IOType, spawn, type SpawnOptions } from 'node:child_process';
import { present, TawaError } from '../../runtime/index.js';

/** The calls that a process answers. Arguments and results are structured clones. */
export type Calls<Shape> = { [Name in keyof Shape]: (argument: never) => unknown };
export type Argument<Shape extends Calls<Shape>, Name extends keyof Shape> = Parameters<Shape[Name]>[0];
export type Result<Shape extends Calls<Shape>, Name extends keyof Shape> = Awaited<ReturnType<Shape[Name]>>;

type Reply<Value = unknown> =
  { readonly result: Value } | { readonly error: string; readonly stack?: string };

export interface SubprocessOptions extends Pick<SpawnOptions, 'env' | 'detached'> {
  /** The command that Node runs under, such as one that enters a network namespace. */
  readonly prefix?: readonly string[];
  readonly stdio?: readonly (IOType | number)[];
  /** Whether the script calls `serve`. Any other gets a preload that ends it when its channel closes. */
  readonly serves?: boolean;
}

const EXIT_WITH_PARENT =
  "--import=data:text/javascript,process.on('disconnect',()=>process.exit(70));" +
  'if(process.channel)process.channel.unref();if(process.connected===false)process.exit(70)';

export class Subprocess<Shape extends Calls<Shape> = object> {
  readonly child: ChildProcess;
  /** Says how it ended, once it has been reaped and its output is read. */
  readonly ended: Promise<string>;

  constructor(nodeArguments: readonly string[], options: SubprocessOptions) {
    const { prefix = [], stdio = ['ignore', 'ignore', 'inherit'], serves, ...rest } = options;
    const [command, ...first] = [...prefix, process.execPath, ...(serves ? [] : [EXIT_WITH_PARENT])];
    const channel: SpawnOptions = { stdio: [...stdio, 'ipc'], serialization: 'advanced' };
    this.child = spawn(present(command), [...first, ...nodeArguments], { ...rest, ...channel });
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('close', (code, signal) =>
        resolve(`its process ended with ${signal ?? `status ${code}`}`),
      );
    });
  }

  /** One at a time. An error's `cause` is the child's stack trace, if the failure was an unexpected one. */
  async call<Name extends keyof Shape>(
    name: Name,
    argument?: Argument<Shape, Name>,
  ): Promise<Result<Shape, Name>> {
    const reply = await new Promise<Reply<Result<Shape, Name>>>((resolve) => {
      void this.ended.then((error) => resolve({ error }));
      this.child.once('message', resolve).send([name, argument], () => undefined);
    });
    if ('error' in reply) throw new Error(reply.error, { cause: reply.stack });
    return reply.result;
  }

  /** Signals at once; resolves when it has ended. */
  kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<string> {
    this.child.kill(signal);
    return this.ended;
  }
}

/** In the child: answers calls, and exits as soon as the parent is gone. */
export function serve<Shape extends Calls<Shape>>(calls: Shape): void {
  const reply = (message: Reply): unknown => process.send?.(message, () => undefined);
  process.on('disconnect', () => process.exit());
  if (!process.connected) process.exit();
  // Ctrl-C and a closed terminal reach the whole process group, and are the parent's to handle.
  for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => undefined);
  process.on('message', ([name, argument]: [keyof Shape, never]) => {
    new Promise((resolve) => resolve(calls[name](argument))).then(
      (result) => reply({ result }),
      (error: Error) =>
        reply({ error: error.message, stack: error instanceof TawaError ? undefined : error.stack }),
    );
  });
}
