import { type ChildProcess, spawn } from 'node:child_process';
import { isIPv6, type ListenOptions, Server } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listenAddresses, withinFamilies } from '../../../src/network/addresses/listeners.js';
import { LookupProcess } from '../../../src/network/addresses/lookup-process.js';
import { createNode } from '../../../src/network/index.js';
import { freePort, identity, recordingLogger } from '../../network/support.js';
import { accepts } from './support.js';

vi.mock('node:child_process', { spy: true });

const latestChild = (): ChildProcess => vi.mocked(spawn).mock.results.at(-1)!.value;

test('a process for lookups that is killed fails its lookups, and is replaced', async () => {
  const resolver = new LookupProcess();
  expect(await resolver.lookUp('localhost')).toContain('127.0.0.1');
  const first = latestChild();
  first.kill('SIGKILL');
  await expect(resolver.lookUp('localhost')).rejects.toThrow('has ended');
  expect(await resolver.lookUp('localhost')).toContain('127.0.0.1');
  expect(latestChild()).not.toBe(first);
  latestChild().kill('SIGKILL');
});

test('where no process can be started, names still resolve', async () => {
  const real = await vi.importActual<typeof import('node:child_process')>('node:child_process');
  const failures = [
    () => real.spawn('/nowhere/node', [], { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] }),
    () => real.spawn('false', [], { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] }),
    () => {
      throw new Error('access is restricted');
    },
  ];
  for (const failure of failures) {
    vi.mocked(spawn).mockImplementationOnce(failure);
    expect(await new LookupProcess().lookUp('localhost')).toContain('127.0.0.1');
  }
});

test('on a machine without IPv6, [::] means IPv4 alone', async () => {
  const { listen } = Server.prototype;
  const spy = vi.spyOn(Server.prototype, 'listen').mockImplementation(function (this: Server, ...args) {
    const [options, ...rest] = args as [ListenOptions];
    if (isIPv6(options.host ?? '')) {
      process.nextTick(() => this.emit('error', Object.assign(new Error('no'), { code: 'EAFNOSUPPORT' })));
      return this;
    }
    const onLoopback = options.host === '0.0.0.0' ? { ...options, host: '127.0.0.1' } : options;
    return Reflect.apply(listen, this, [onLoopback, ...rest]);
  });
  onTestFinished(() => spy.mockRestore());
  const port = await freePort();
  expect(await listenAddresses({ host: '::', port })).toHaveLength(2);
  expect(await withinFamilies({ host: '::', port })).toEqual({ host: '0.0.0.0', port });

  const { warnings, logger } = recordingLogger();
  const self = await identity('alpha');
  const node = await createNode({ ...self, listen: `[::]:${port}`, logger });
  onTestFinished(() => node.stop());
  expect([await accepts(port), warnings]).toEqual([true, []]);
  await expect(createNode({ ...self, listen: `[::1]:${port}`, logger })).rejects.toThrow('no such address');
});
