/** One of the demo's processes. It clears up after a parent that was killed. */
import { rmSync } from 'node:fs';
import { serve } from '../../bench/processes/subprocess.js';
import { SILENT_LOGGER } from '../../node/silent-logger.js';

const [folder = ''] = process.argv.slice(2);
const code = Promise.all([
  import('../../node/home/index.js'),
  import('../../node/node.js'),
  import('../../hotstuff/index.js'),
]);
let failed: Promise<unknown>;

const calls = {
  load: async (): Promise<void> => void (await code),
  /** Returns the name of the BLS library. */
  async start({ home, statusPage }: { home: string; statusPage: boolean }): Promise<string> {
    const [{ readHome }, { startNode }] = await code;
    const settings = readHome(home, statusPage ? {} : { http: 'off' });
    const node = await startNode({ home: settings, mode: 'hotstuff', logger: SILENT_LOGGER });
    failed = node.failed;
    return node.backend;
  },
  /** Answers only if the node fails. */
  watch: () => failed,
};

export type MemberCalls = typeof calls;
process.on(
  'exit',
  () => process.connected || rmSync(folder, { recursive: true, force: true, maxRetries: 3 }),
);
serve(calls);
