/**
 * Load this first in a process that runs one member and nothing else. V8 sizes its heap by its objects, but a
 * member's garbage is nearly all frames, which lie outside the heap.
 */
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/**
 * Frames count towards the next full collection, and by default 8 MB of them start one: every fourth block of
 * 256 KB, which takes a fifth of the member's CPU. This waits for as much again as the heap holds.
 */
const GROWING_PERCENT = 100;

/**
 * A quarter of the young generation's usual size, which only a command line can cap directly. At the full size,
 * frames wait that much longer to be freed.
 */
const YOUNG_BYTES = 7 << 20;
const CHECK_EVERY_MS = 1000;

function allowGrowth(allowed: boolean): void {
  setFlagsFromString(`--semi-space-growth-factor=${allowed ? 2 : 1}`);
}

setFlagsFromString(`--heap-growing-percent=${GROWING_PERCENT}`);
// Loading the other modules would take it to the full size before the first check.
allowGrowth(false);
// Node 20 also resets the flag whenever a thread starts.
setInterval(() => {
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  allowGrowth((young?.space_size ?? 0) < YOUNG_BYTES);
}, CHECK_EVERY_MS).unref();
