/** The planner's command. Only its `measure` needs a running node. */
export const TOPOLOGY = {
  topology: ['plan, draw, check and measure trees', () => import('./topology.js')],
} as const;
