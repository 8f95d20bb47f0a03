/** What the tests import in vitest's place, so that they can be loaded once and run many times. */
export { expect } from 'vitest';

/** A test that still waits after this many turns of the event loop waits for ever. Unlike time, load cannot stretch it. */
const MOST_TURNS = 20_000;

export type Body = () => unknown;
export const registered: { name: string; body: Body }[] = [];

export function test(name: string, body: Body): void {
  registered.push({ name, body });
}

/** Resolves to what went wrong, or undefined. As in vitest, a rejection that nobody handles is a failure. */
export async function attempt(body: Body): Promise<string | undefined> {
  let failure: string | undefined;
  let finished = false;
  const fail = (error?: Error): void => void (failure ??= String(error?.message ?? error));
  process.on('unhandledRejection', fail);
  void (async () => body())()
    .catch(fail)
    .finally(() => (finished = true));
  for (let turn = 0; !finished && turn < MOST_TURNS; turn++) await new Promise((done) => setImmediate(done));
  process.off('unhandledRejection', fail);
  return failure ?? (finished ? undefined : 'it never finishes');
}
