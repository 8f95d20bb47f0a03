import { defineConfig } from 'vitest/config';
import { SLOW } from './vitest.config.js';

export default defineConfig({
  test: {
    include: SLOW,
    testTimeout: 600_000,
    hookTimeout: 600_000,
    // One file at a time: a simulation beside a committee of real processes would starve their timers.
    maxWorkers: 1,
  },
});
