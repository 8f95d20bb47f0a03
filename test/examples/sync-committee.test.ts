import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { range, startCluster, until } from '../support/cluster.js';
import { start } from './support.js';

const FOLDER = 'examples/sync-committee';

beforeAll(() => {
  if (!existsSync(`${FOLDER}/node_modules`))
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: FOLDER });
});

test('Lodestar accepts the aggregates of 32 seats, which hold every live one when a relay is killed', async () => {
  const cluster = await startCluster({
    members: 32,
    mode: 'overlay',
    signing: 'host',
    init: ['--certificates', 'plain'],
  });
  onTestFinished(() => cluster.stop());
  const seats = start(process.execPath, [
    `${FOLDER}/seats.js`,
    ...range(32).map((seat) => cluster.home(seat)),
  ]);
  const lightClient = () => start(process.execPath, [`${FOLDER}/light-client.js`, cluster.committeeFile]);
  const checker = lightClient();
  seats.child.stdout.pipe(checker.child.stdin);
  const signersOf = async (slot) => {
    seats.child.stdin.write(`${slot}\n`);
    const accepted = await until(`slot ${slot} is accepted`, () => {
      for (const { child, output } of [seats, checker])
        if (child.exitCode !== null) throw new Error(output.stderr);
      return checker
        .lines()
        .map((line) => JSON.parse(line))
        .find((line) => line.slot === slot);
    });
    return accepted.seats;
  };
  const treeOf = (slot) => cluster.client(0).overlay.enterView({ epoch: 0, view: slot });

  // The first slot also waits for the connections, and for the host's code to load.
  await signersOf(1);
  for (const slot of [2, 3]) expect(await signersOf(slot)).toEqual(range(32));

  const { parents, leader } = await treeOf(4);
  const relay = parents.find((parent) => parent && parent !== leader);
  await cluster.kill(relay);
  const live = range(32).filter((seat) => seat !== relay);
  expect(await signersOf(4)).toEqual(live);
  for (const slot of [5, 6, 7])
    if ((await treeOf(slot)).leader !== relay) expect(await signersOf(slot)).toEqual(live);

  const forged = JSON.parse(seats.lines().at(-1));
  forged.aggregate.sync_committee_bits = '0xffffffff';
  const sceptic = lightClient();
  sceptic.child.stdin.end(JSON.stringify(forged));
  expect(await sceptic.ended).toBe(1);
  expect(sceptic.output.stderr).toContain('Invalid aggregate signature');
});
