import { TawaError } from '../../runtime/index.js';

/** Settles like `promise`, unless the signal comes first. */
export function orAbort<Value>(promise: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Lets a caller leave the promise unawaited without ending the process. */
export function optional<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => {});
  return promise;
}

export function stopping(): TawaError {
  return new TawaError('unavailable', 'the node is stopping');
}

/** Where streams wait for more to read. */
export class Bell {
  private readonly waiters = new Set<() => void>();
  private closed = false;

  /** Returns at the next ring or at the signal, and throws once the bell is closed. */
  async wait(signal: AbortSignal | undefined): Promise<void> {
    if (this.closed) throw stopping();
    if (signal?.aborted) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        this.waiters.delete(wake);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      this.waiters.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }

  ring(): void {
    for (const wake of this.waiters) wake();
  }

  close(): void {
    this.closed = true;
    this.ring();
  }
}
