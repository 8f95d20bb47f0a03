import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { drawTree, PLAIN } from '../../src/cli/demo/drawing.js';
import { Tree } from '../../src/topology/model/tree.js';
import { launch, temporaryFolder, until } from '../support/cluster.js';

function startDemo(...flags: unknown[]) {
  const folder = temporaryFolder();
  const demo = launch(['demo', ...flags], { env: { TMPDIR: folder.path }, detached: true });
  onTestFinished(() => {
    demo.child.kill('SIGKILL');
    return demo.ended.then(folder.remove);
  });
  const processes = () => execFileSync('ps', ['-A', '-ww', '-o', 'args'], { encoding: 'utf8' }).split('\n');
  const leftBehind = () => [
    ...readdirSync(folder.path),
    ...processes().filter((line) => line.includes(folder.path)),
  ];
  return { ...demo, leftBehind };
}

test('the demo outlives a relay, finds that the logs agree, and leaves nothing behind', async () => {
  const demo = startDemo('--members', 7, '--duration', '3s', '--json');
  const { status, stdout, stderr } = await demo.ended;
  expect(status, stderr).toBe(0);
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ members: 7, logsAgree: true, bls: 'blst', killedRelay: expect.any(Number) });
  expect(result.blocksAfterKill).toBeGreaterThan(0);
  expect(result.committedTransactions).toBeGreaterThan(0);
  expect(stderr).toContain(`✗ ${result.killedRelay}`);
  expect(demo.leftBehind()).toEqual([]);
});

test.for(['Ctrl-C', 'kill -9'])('the demo leaves nothing behind after %s', async (how) => {
  const demo = startDemo('--members', 2, '--duration', '5min');
  await until('it runs', () => demo.output.stderr.includes('★'));
  expect(demo.leftBehind()).toHaveLength(3);
  if (how === 'Ctrl-C') process.kill(-demo.child.pid!, 'SIGINT');
  else demo.child.kill('SIGKILL');
  expect((await demo.ended).status).toBe(how === 'Ctrl-C' ? 130 : null);
  await until('all is gone', () => demo.leftBehind().length === 0, 10_000);
});

test('the tree is drawn from the root down, or as an outline where that is too wide', () => {
  const scene = { tree: new Tree([null, 0, 0, 1, 1, 2]), heights: [9, 9, undefined, 8, 9, 9] };
  expect(drawTree(scene, 80, PLAIN)).toEqual([
    '            ★ 0',
    '             9',
    '        ┌────┴─────┐',
    '       ● 1        ✗ 2',
    '        9         dead',
    '     ┌──┴───┐      │',
    '    ● 3    ● 4    ● 5',
    '     8      9      9',
  ]);
  expect(drawTree(scene, 20, PLAIN)).toEqual(['  ★ 0', '  ├─ ● 1 ─ ● 3 ● 4', '  └─ ✗ 2 ─ ● 5']);
});
