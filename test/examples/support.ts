import { spawn, spawnSync } from 'node:child_process';
import { onTestFinished } from 'vitest';

/** Debian's packages are for Debian's own interpreter. */
export const PYTHON = '/usr/bin/python3';
export const HAS_GRPCIO = spawnSync(PYTHON, ['-c', 'import grpc, grpc_tools.protoc']).status === 0;
export const NEEDS_GRPCIO = `skipped without python3-grpcio and python3-grpc-tools for ${PYTHON}`;

/** Runs a program until the test ends. `lines` holds the whole lines of its output so far. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, { timeout: 300_000, killSignal: 'SIGKILL', ...options });
  const ended = new Promise((resolve) => child.on('close', resolve));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const kill = (signal = 'SIGKILL') => (child.kill(signal), ended);
  onTestFinished(async ({ task }) => {
    await kill();
    if (task.result?.state === 'fail') console.error(args.join(' '), output.stderr);
  });
  return { child, ended, output, kill, lines: () => output.stdout.split('\n').slice(0, -1) };
}
