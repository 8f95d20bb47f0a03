import { expect, test } from 'vitest';
import { commit } from '../../src/cli/log/submit.js';
import type { Client } from '../../src/node/client.js';
import { TawaError } from '../../src/runtime/index.js';

/** A node whose backlog of eight bytes shrinks by `step` at each look, and which answers once it is gone. */
function nodeThatCommits(step: number) {
  let pendingBytes = 8;
  let answer = () => {};
  return {
    async status() {
      pendingBytes -= step;
      if (pendingBytes === 0) answer();
      return { pendingBytes };
    },
    log: {
      submit: (_batch: unknown, { signal }: { signal: AbortSignal }) =>
        new Promise((resolve, reject) => {
          answer = () => resolve([{ height: 8 }]);
          signal.addEventListener('abort', () => reject(signal.reason));
        }),
    },
  } as unknown as Client;
}

test('a batch may take longer than the timeout while its transactions go on committing', async () => {
  expect(await commit(nodeThatCommits(1), [], 1200)).toEqual([{ height: 8 }]);
});

test('the timeout ends a batch of which nothing commits', async () => {
  await expect(commit(nodeThatCommits(0), [], 600)).rejects.toThrow('nothing was committed');
});

test("the timeout passes on the node's reason for refusing", async () => {
  const node = nodeThatCommits(0);
  node.log.submit = () => Promise.reject(new TawaError('unavailable', 'This member is recovering.'));
  await expect(commit(node, [], 300)).rejects.toThrow(/timeout\n.*is recovering/);
});
