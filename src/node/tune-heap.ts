/**
 * Load this first in a process that runs one member and nothing else. V8 sizes its heap by its objects, but a
 * member's garbage is nearly all frames, which lie outside the heap.
 */
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';

/**
 * Frames count towards the next full collection, and by default 8 MB of them start one: every fourth block of
 * 256 KB, which takes a fifth of the member's CPU. This waits for half as much as the member holds in frames,
 * within these shares of its heap.
 */
const GROWING_PERCENT = { least: 50, most: 100 };

/**
 * A quarter of the young generation's usual size, which only a command line can cap directly. At the full size,
 * frames wait that much longer to be freed.
 */
const YOUNG_BYTES = 7 << 20;
const CHECK_EVERY_MS = 1000;

function allowGrowth(allowed: boolean): void {
  setFlagsFromString(`--semi-space-growth-factor=${allowed ? 2 : 1}`);
}

function spaceCollections(): void {
  const { external_memory: frames, used_heap_size: heap } = getHeapStatistics();
  const { least, most } = GROWING_PERCENT;
  const percent = Math.min(most, Math.max(least, Math.round((50 * frames) / heap)));
  setFlagsFromString(`--heap-growing-percent=${percent}`);
}

// Loading the other modules would take it to the full size before the first check.
allowGrowth(false);
// Node 20 also resets the flag whenever a thread starts.
setInterval(() => {
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  allowGrowth((young?.space_size ?? 0) < YOUNG_BYTES);
  spaceCollections();
}, CHECK_EVERY_MS).unref();
