import { expect, onTestFinished, test } from 'vitest';
import { initCluster, range, until } from '../support/cluster.js';
import { start } from './support.js';

test('four embedded members receive and certify each greeting, and stop cleanly', async () => {
  const cluster = await initCluster({ members: 4 });
  onTestFinished(() => cluster.stop());
  const members = range(4).map((member) =>
    start(process.execPath, ['examples/embedding/member.js', cluster.home(member)]),
  );
  const certified = () =>
    members.flatMap(({ lines }) => lines()).filter((line) => line.includes('certified'));
  await until('all greetings are certified', () => certified().length === 3);
  expect(certified()).toEqual(
    ['hello', 'kia ora', 'bonjour'].map((text) =>
      expect.stringMatching(`^"${text}" is certified by members \\d, \\d, \\d`),
    ),
  );
  const reached = members.filter(({ output }) => output.stdout.includes('received "bonjour"'));
  expect(reached.length).toBeGreaterThanOrEqual(3);
  expect(await Promise.all(members.map(({ kill }) => kill('SIGTERM')))).toEqual([0, 0, 0, 0]);
});
