import type { Channel, Duplex } from './channel.js';
import { type Answer, type CallKind, failureOf } from './schema.js';

/** An open stream keeps the process alive, so an unused one is closed. */
const IDLE_MS = 1000;

interface Pending {
  hear(answer: Answer): void;
  fail(cause: unknown): void;
}

interface Session {
  readonly stream: Duplex;
  readonly pending: Map<number, Pending>;
  readonly idle: NodeJS.Timeout;
}

/** The client's side of `Overlay.Multiplex`. It opens the stream whenever a call needs it. */
export class Multiplexer {
  private session: Session | undefined;
  private nextId = 1;

  constructor(private readonly channel: Channel) {}

  /** Resolves to the last answer. Any before it go to `onEarly`. */
  call(
    kind: CallKind,
    request: object,
    signal?: AbortSignal,
    onEarly?: (answer: Answer) => void,
  ): Promise<Answer> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const { stream, pending, idle } = (this.session ??= this.open());
      const id = this.nextId++;
      stream.write({ id, [kind]: request });

      const finish = (): void => {
        pending.delete(id);
        signal?.removeEventListener('abort', cancel);
        idle.refresh();
      };
      const fail = (cause: unknown): void => {
        finish();
        reject(cause);
      };
      const cancel = (): void => {
        stream.write({ id, cancel: true });
        fail(signal?.reason);
      };
      const hear = (answer: Answer): void => {
        if (answer.code) return fail(failureOf(answer.code, answer.details ?? ''));
        if (!answer.last) return onEarly?.(answer);
        finish();
        resolve(answer);
      };
      pending.set(id, { hear, fail });
      signal?.addEventListener('abort', cancel);
    });
  }

  private open(): Session {
    const pending = new Map<number, Pending>();
    const leave = (): void => {
      if (this.session?.pending === pending) this.session = undefined;
    };
    const stream = this.channel.duplex<Answer>(
      'Overlay.Multiplex',
      (answer) => pending.get(answer.id)?.hear(answer),
      (cause) => {
        leave();
        for (const call of pending.values()) call.fail(cause);
        clearTimeout(idle);
      },
    );
    const idle = setTimeout(() => {
      if (pending.size > 0) return;
      leave();
      stream.end();
    }, IDLE_MS).unref();
    return { stream, pending, idle };
  }
}
