/**
 * Load this first in a process that runs one member and nothing else. V8 would grow its young generation by 30 MB
 * while the other modules load, and frames would then wait that much longer to be freed.
 */
import { setFlagsFromString } from 'node:v8';

function stopGrowth(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

// Node 20 overrides the flag whenever it makes a heap: on the command line, and at the start of every thread.
stopGrowth();
process.on('worker', (worker) => worker.once('online', stopGrowth));
