/**
 * Load this first in a process that runs one member and nothing else. It holds V8's young generation at a quarter
 * of its usual size, which only a command line can cap directly. At the full size, frames wait that much longer to be
 * freed; at a much smaller one, they outlive it and cost full collections.
 */
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const YOUNG_BYTES = 7 << 20;
const CHECK_EVERY_MS = 1000;

function allowGrowth(allowed: boolean): void {
  setFlagsFromString(`--semi-space-growth-factor=${allowed ? 2 : 1}`);
}

// Loading the other modules would take it to the full size before the first check.
allowGrowth(false);
// Node 20 also resets the flag whenever a thread starts.
setInterval(() => {
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  allowGrowth((young?.space_size ?? 0) < YOUNG_BYTES);
}, CHECK_EVERY_MS).unref();
