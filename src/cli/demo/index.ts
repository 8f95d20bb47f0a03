/** A committee of real processes in a temporary folder, of which nothing is left behind. */
export const DEMO = {
  demo: ['run a local committee under load, and kill a relay halfway', () => import('./demo.js')],
} as const;
