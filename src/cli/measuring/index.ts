/** The commands that run the simulator or a benchmark. Each figure says whether it is simulated or real. */
export const MEASURING = {
  bench: ['compare the star, the tree and striping', () => import('./bench.js')],
  simulate: ['run a scenario of faults in the simulator', () => import('./simulate.js')],
} as const;
