import { expect, test } from 'vitest';
import { z } from 'zod';
import { parseYaml, readText } from '../../src/input/index.js';
import { findForks, HotStuffCluster } from '../../src/simulator/index.js';
import { fileURLToPath } from 'node:url';
import { range } from './support.js';

const file = fileURLToPath(new URL('../../examples/grid-quorum.yaml', import.meta.url));
const { quorum } = parseYaml(readText(file), file, z.any()).value;

/** The survivors' logs, with one transaction sent before and one after the leader's whole row and column have crashed. */
async function logsAcrossCrash(formula) {
  const cluster = await HotStuffCluster.start({
    members: 16,
    fanout: 4,
    rttMs: 50,
    quorum: formula,
    seed: 1,
  });
  const leader = cluster.leader();
  const up = range(16).filter((member) => member >> 2 !== leader >> 2 && member % 4 !== leader % 4);
  cluster.submit(up[0], 'before');
  await cluster.runFor(5000);
  cluster.crash(...range(16).filter((member) => !up.includes(member)));
  cluster.submit(up[0], 'after');
  await cluster.runFor(30_000);
  expect(findForks(cluster.logs)).toEqual([]);
  const logs = [];
  for (const member of up) logs.push(await cluster.transactions(member));
  return logs;
}

test('under the grid formula, the log goes on with a row and a column down', async () => {
  expect(await logsAcrossCrash(quorum)).toEqual(Array(9).fill(['before', 'after']));
});

test('under the rule of two thirds, the same faults stop it', async () => {
  expect(await logsAcrossCrash(undefined)).toEqual(Array(9).fill(['before']));
});
