import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { type Cluster, type ClusterInit, initCluster, type Running } from '../../support/cluster.js';

/** A committee's files, removed with its processes when the test ends. */
export async function committeeOf(init: ClusterInit): Promise<Cluster> {
  const cluster = await initCluster(init);
  onTestFinished(() => cluster.stop());
  return cluster;
}

export function portsOf({ committeeFile }: Cluster): number[] {
  return [...readFileSync(committeeFile, 'utf8').matchAll(/127\.0\.0\.1:(\d+)/g)].map(([, port]) => +port!);
}

export function rewrite(from: string, change: (text: string) => string, to = from): string {
  writeFileSync(to, change(readFileSync(from, 'utf8')));
  return to;
}

export async function accepts(port: number, host = '127.0.0.1'): Promise<boolean> {
  const socket = connect(port, host);
  const accepted = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return accepted;
}

/** The whole lines that a node has logged. */
export function logOf({ output }: Pick<Running, 'output'>): Record<string, unknown>[] {
  return output.stderr
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}
