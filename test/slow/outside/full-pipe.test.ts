import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Subprocess } from '../../../src/bench/processes/subprocess.js';
import { connect } from '../../../src/node/client.js';
import { MAIN, range, until } from '../../support/cluster.js';
import { committeeOf } from './support.js';

/** Repeats a read or a write until the pipe would block. */
function exhaust(step: () => unknown): void {
  expect(() => {
    for (;;) step();
  }).toThrow('EAGAIN');
}

test('with standard error a full pipe, a member commits, counts the lines that it drops, and stops on SIGTERM', async () => {
  const cluster = await committeeOf({ members: 1 });
  const path = join(cluster.folder, 'pipe');
  execFileSync('mkfifo', [path]);
  const own = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  const theirs = openSync(path, 'w');
  onTestFinished(() => [own, theirs].forEach((descriptor) => closeSync(descriptor)));
  const fill = (): void => exhaust(() => writeSync(own, '\n'));

  fill();
  const node = new Subprocess([MAIN, 'node', '--home', cluster.home(0), '--log-level=debug'], {
    // Every call then adds to the log.
    env: { ...process.env, GRPC_TRACE: 'all', GRPC_VERBOSITY: 'DEBUG' },
    stdio: ['ignore', 'ignore', theirs],
  });
  onTestFinished(async () => void (await node.kill()));
  const client = await connect({ home: cluster.home(0) });
  onTestFinished(client.close);
  const within = () => ({ signal: AbortSignal.timeout(30_000) });
  await until('the node answers', () => client.status(within()).catch(() => false));
  expect(await client.log.submit([Buffer.from('hello')], within())).toMatchObject([{ height: 1 }]);

  await until('lines are dropped', async () => {
    const statuses = await Promise.all(range(50).map(() => client.status(within())));
    const metrics = await fetch(new URL('metrics', statuses[0]!.statusPage), within());
    return /^tawa_log_dropped_lines_total\S* [1-9]/m.test(await metrics.text());
  });

  let text = '';
  await until('the lines that waited arrive, and word of the others', () => {
    const bytes = Buffer.alloc(1 << 16);
    exhaust(() => (text += bytes.toString('utf8', 0, readSync(own, bytes))));
    return text.includes('"msg":"started"}\n') && text.includes('dropped log lines');
  });

  fill();
  // Starting a process with a pipe makes it block again, for all who share it.
  execFileSync('true', { stdio: ['ignore', 'ignore', theirs] });
  expect(await node.kill('SIGTERM')).toBe('its process ended with status 0');
}, 120_000);
