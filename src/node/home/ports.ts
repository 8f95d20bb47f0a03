import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { TawaError } from '../../runtime/index.js';

/** Below the range that systems hand to outgoing connections, which could take a port before its member does. */
const FIRST_PORT = 10_000;
const PORT_RANGE = 22_000;

/** Ports on loopback that nothing listens on now. */
export async function freePorts(count: number): Promise<number[]> {
  const ports: number[] = [];
  const start = randomInt(PORT_RANGE);
  for (let step = 0; step < PORT_RANGE && ports.length < count; step++) {
    const port = FIRST_PORT + ((start + step) % PORT_RANGE);
    if (await isFree(port)) ports.push(port);
  }
  if (ports.length < count)
    throw new TawaError('unavailable', `cannot find ${count} free ports on 127.0.0.1`);
  return ports;
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}
