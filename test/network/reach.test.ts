import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Names } from '../../src/network/addresses/names.js';
import { Route } from '../../src/network/addresses/reach.js';

vi.mock('node:timers/promises', () => ({ setImmediate: async () => {} }));
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const failure = (code: string): Error => Object.assign(new Error(code), { code });
const after = (ms: number) => new Promise<void>((resolve) => setTimeout(resolve, ms));

/** Runs the work with a dial's 10 s, and gives its result or the kind of its failure, and when. */
async function timed(work: (signal: AbortSignal) => Promise<unknown>) {
  const controller = new AbortController();
  const startMs = Date.now();
  setTimeout(() => controller.abort(), 10_000);
  const outcome = work(controller.signal)
    .catch(({ kind }) => kind)
    .then((result) => [result, Date.now() - startMs]);
  await vi.advanceTimersByTimeAsync(10_000);
  return outcome;
}

/** Each address answers after so many milliseconds, fails with a code, or accepts and hangs. */
function dialler(addresses: Record<string, number | string>) {
  const route = new Route({ addressesOf: async () => Object.keys(addresses) });
  const open = (host: string, signal: AbortSignal, accepted: () => void) =>
    new Promise((resolve, reject) => {
      const answer = addresses[host]!;
      signal.addEventListener('abort', () => reject(signal.reason));
      if (answer === 'hangs') accepted();
      else if (typeof answer === 'string') reject(failure(answer));
      else if (answer < Infinity) setTimeout(resolve, answer, host);
    });
  return () =>
    timed((signal) =>
      route.connect({ host: 'peer', port: 1 }, signal, ({ host }, ...rest) => open(host, ...rest)),
    );
}

test('an address on another continent has time to answer, though the other family refuses at once', async () => {
  expect(await dialler({ six: 400, four: 'ECONNREFUSED' })()).toEqual(['six', 400]);
  expect(await dialler({ six: 3000, four: 'ECONNREFUSED' })()).toEqual(['six', 5000]);
});

test('a silent address costs one turn, and only in the first dial', async () => {
  const dial = dialler({ six: Infinity, four: 300 });
  expect([await dial(), await dial()]).toEqual([
    ['four', 2300],
    ['four', 300],
  ]);
});

test('the next dial goes on where the last ran out of time', async () => {
  const many = dialler({
    a: Infinity,
    b: Infinity,
    c: Infinity,
    d: Infinity,
    e: Infinity,
    f: Infinity,
    g: 1,
  });
  expect([(await many())[0], (await many())[0]]).toEqual(['no-answer', 'g']);
  const stuck = dialler({ six: 'hangs', four: 1 });
  expect([(await stuck())[0], (await stuck())[0]]).toEqual(['no-answer', 'four']);
});

test('a family that this machine lacks does not hide what the other said', async () => {
  expect(await dialler({ four: 'ECONNREFUSED', six: 'ENETUNREACH' })()).toEqual(['refused', 0]);
  expect(await dialler({ six: 'ENETUNREACH', four: Infinity })()).toEqual(['no-answer', 10_000]);
  expect(await dialler({ six: 'ENETUNREACH' })()).toEqual(['no-route', 0]);
});

test('a name is looked up afresh, and its last answer serves only while the resolver is down', async () => {
  const lookUp = vi.fn<(name: string) => Promise<string[]>>();
  const names = new Names({ lookUp });
  const ask = (answer: () => Promise<string[]>) => {
    lookUp.mockImplementationOnce(answer);
    return timed((signal) => names.addressesOf('peer', signal));
  };
  expect(await ask(() => Promise.reject(failure('EAI_AGAIN')))).toEqual(['lookup-failed', 0]);
  expect(await ask(async () => ['::1', '::2', '10.0.0.1'])).toEqual([['::1', '10.0.0.1', '::2'], 0]);
  expect(await ask(async () => ['10.0.0.2'])).toEqual([['10.0.0.2'], 0]);
  expect(await ask(() => Promise.reject(failure('EAI_AGAIN')))).toEqual([['10.0.0.2'], 0]);
  expect(await ask(() => after(9000).then(() => ['10.0.0.3']))).toEqual([['10.0.0.2'], 2000]);
  expect(await ask(() => Promise.reject(failure('ENOTFOUND')))).toEqual(['name-not-found', 0]);
  expect(await ask(() => Promise.reject(failure('EAI_AGAIN')))).toEqual(['lookup-failed', 0]);
});

test('a lookup that outlasts its dial is not repeated, and serves the next', async () => {
  const lookUp = vi.fn(() => after(15_000).then(() => ['10.0.0.1']));
  const names = new Names({ lookUp });
  const ask = () => timed((signal) => names.addressesOf('peer', signal));
  expect([await ask(), await ask()]).toEqual([
    ['lookup-failed', 10_000],
    [['10.0.0.1'], 5000],
  ]);
  expect(lookUp).toHaveBeenCalledOnce();
});

test('more names that hang than the resolver has threads leave room for a live one', async () => {
  let running = 0;
  let most = 0;
  const names = new Names({
    async lookUp(name) {
      if (name === 'live') return ['10.0.0.1'];
      most = Math.max(most, ++running);
      await after(10_000);
      running--;
      throw failure('EAI_AGAIN');
    },
  });
  const askDead = (): void => {
    for (let number = 0; number < 128; number++)
      names.addressesOf(`dead-${number}`, new AbortController().signal).catch(() => {});
  };
  askDead();
  await vi.advanceTimersByTimeAsync(30_000);
  askDead();
  expect(await timed((signal) => names.addressesOf('live', signal))).toEqual([['10.0.0.1'], 0]);
  expect(most).toBe(64);
});
