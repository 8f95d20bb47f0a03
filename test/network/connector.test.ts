import { expect, onTestFinished, test, vi } from 'vitest';
import { Connector } from '../../src/network/connector.js';
import { Greeter } from '../../src/network/hello.js';
import { memoryCaps } from '../../src/runtime/index.js';
import { pair } from './support.js';

/** How many seconds each of five dials lasts, if none is ever answered. */
async function dialSeconds(reachesPeer: boolean) {
  const [alpha, beta] = await pair();
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const seconds: number[] = [];
  const connector: Connector = new Connector({
    self: alpha.peer,
    peer: beta.peer,
    greeter: new Greeter(),
    caps: memoryCaps(),
    address: () => beta.address,
    connections: {
      openConnection: (_target, { signal, onProgress } = {}) =>
        new Promise((_resolve, reject) => {
          const startMs = Date.now();
          if (reachesPeer) onProgress!(new CustomEvent('upgrader:encrypt-outbound-connection') as never);
          signal!.addEventListener('abort', () => {
            seconds.push(Math.round((Date.now() - startMs) / 1000));
            reject(signal!.reason);
          });
        }),
    },
    opened() {},
    failed() {},
    rested: () => seconds.length < 5 && connector.dial(),
  });
  connector.dial();
  await vi.advanceTimersByTimeAsync(1_000_000);
  return seconds;
}

test('handshakes that keep running out of time get more, so that overloaded members connect in the end', async () => {
  expect(await dialSeconds(true)).toEqual([10, 20, 40, 80, 80]);
});

test('dials into a partition stay short, so that its end is noticed soon', async () => {
  expect(await dialSeconds(false)).toEqual([10, 10, 10, 10, 10]);
});
