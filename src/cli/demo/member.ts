/** One of the demo's processes. It never outlives its parent, and clears up after one that was killed. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';

export type Report = { readonly backend: string } | { readonly failure: string };

const [folder = ''] = process.argv.slice(2);

function leave(): void {
  try {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  } finally {
    process.exit();
  }
}

function report(message: Report): void {
  process.send?.(message, undefined, undefined, () => {});
}

// Ctrl-C and a closed terminal reach the whole process group. The parent decides what follows.
for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', leave);
if (!process.connected) leave();

try {
  // The modules load while the parent is still making the keys.
  const [[home], { readHome }, { startNode }] = await Promise.all([
    once(process, 'message') as Promise<[string]>,
    import('../../node/home/home.js'),
    import('../../node/node.js'),
  ]);
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const node = await startNode({ home: readHome(home), mode: 'hotstuff', logger });
  report({ backend: node.backend });
  await node.failed;
} catch (error) {
  report({ failure: (error as Error).message });
}
