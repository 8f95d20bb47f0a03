import { defineConfig } from 'vitest/config';

/** For `npm run test:slow`: suites on real processes, sockets or a browser, and the longest simulations. */
export const SLOW = [
  'test/{slow,examples,deploy}/**/*.test.ts',
  'test/bench/{chaos,command,load,real}.test.ts',
  'test/cli/{commands,committee,demo,submit}.test.ts',
  'test/hotstuff/{broadcast,catch-up,lost-store}.test.ts',
  'test/network/transport.test.ts',
  'test/node/{certificates,embedding,outcomes,sidecar,stored-homes,tls}.test.ts',
  'test/observe/page.test.ts',
  'test/patient/*.test.ts',
  'test/simulator/{misbehaviours,scenario}.test.ts',
  'test/store/store.test.ts',
  'test/topology/{any-leader,heuristics,properties}.test.ts',
];

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: SLOW,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
});
