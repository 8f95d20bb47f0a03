/** The server's side of `Overlay.Multiplex`: each message is a call for the handler of that name. */
import type { ServerDuplexStream, StatusObject } from '@grpc/grpc-js';
import { present, TawaError } from '../../runtime/index.js';
import { orAbort } from '../api/index.js';
import type { Handler } from './handlers.js';
import { type Answer, type Call, type CallKind, MULTIPLEXED } from './schema.js';

const KINDS = Object.keys(MULTIPLEXED) as CallKind[];

export interface MultiplexInit {
  readonly handlers: Readonly<Record<string, Handler>>;
  /** Counts the work among the server's calls in progress, or refuses it. */
  admit(controller: AbortController, work: () => Promise<void>): Promise<void>;
  toStatus(error: unknown): Pick<StatusObject, 'code' | 'details'>;
}

/** Resolves once the host has sent its last call and all are answered. The signal ends them all. */
export async function multiplex(
  stream: ServerDuplexStream<Call, Answer>,
  signal: AbortSignal,
  init: MultiplexInit,
): Promise<void> {
  const running = new Map<number, { controller: AbortController; done: Promise<void> }>();

  // A host that reads no answers gets no more calls heard.
  const answer = (message: Answer): void => {
    if (!signal.aborted && !stream.write(message)) stream.pause();
  };
  const refuse = (id: number, error: unknown): void => {
    const { code, details } = init.toStatus(error);
    answer({ id, last: true, code, details });
  };
  const serve = async (call: Call, own: AbortSignal): Promise<void> => {
    const { id } = call;
    const kind = KINDS.find((name) => call[name]);
    if (!kind) throw new TawaError('invalid', 'the call is of no known kind');
    const result = present(init.handlers[MULTIPLEXED[kind]])(call[kind] as never, own);
    if (result instanceof Promise) return answer({ id, last: true, [kind]: await result });
    for await (const aggregate of result as AsyncIterable<NonNullable<Answer['aggregate']>>) {
      answer({ id, last: aggregate.closing, aggregate });
    }
  };

  stream.on('drain', () => stream.resume());
  stream.on('data', (call: Call) => {
    const { id } = call;
    const earlier = running.get(id);
    if (call.cancel) return earlier?.controller.abort(new TawaError('unavailable', 'the call was cancelled'));
    if (earlier) return refuse(id, new TawaError('invalid', `call ${id} is still in progress`));
    const controller = new AbortController();
    const done = init
      .admit(controller, () => serve(call, controller.signal))
      .catch((error) => refuse(id, error))
      .finally(() => running.delete(id));
    running.set(id, { controller, done });
  });

  const finished = new Promise((resolve) => stream.once('end', resolve)).then(() =>
    Promise.all([...running.values()].map(({ done }) => done)),
  );
  await orAbort(finished, signal).finally(() => {
    stream.removeAllListeners('data');
    for (const { controller } of running.values()) controller.abort(signal.reason);
  });
}
