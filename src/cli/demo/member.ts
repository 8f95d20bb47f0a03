/** One of the demo's processes. It never outlives its parent, and clears up after one that was killed. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { SILENT_LOGGER } from '../../node/silent-logger.js';

export interface Report {
  readonly stage: 'loaded' | 'started' | 'failed';
  /** The BLS library's name, or the cause of a failure. */
  readonly detail: string;
}

export interface Order {
  readonly home: string;
  readonly statusPage: boolean;
}

const [folder = ''] = process.argv.slice(2);

function leave(): void {
  try {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  } finally {
    process.exit();
  }
}

function report(stage: Report['stage'], detail = ''): void {
  process.send?.({ stage, detail } satisfies Report, undefined, undefined, () => {});
}

// Ctrl-C and a closed terminal reach the whole process group. The parent decides what follows.
for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', leave);
if (!process.connected) leave();

try {
  const [{ readHome }, { startNode }] = await Promise.all([
    import('../../node/home/home.js'),
    import('../../node/node.js'),
    import('../../hotstuff/index.js'),
  ]);
  report('loaded');
  const [order] = (await once(process, 'message')) as [Order];
  const home = readHome(order.home, order.statusPage ? {} : { http: 'off' });
  const node = await startNode({ home, mode: 'hotstuff', logger: SILENT_LOGGER });
  report('started', node.backend);
  await node.failed;
} catch (error) {
  report('failed', (error as Error).message);
}
