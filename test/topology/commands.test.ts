import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { DOMParser } from 'linkedom';
import { afterAll, expect, test, vi } from 'vitest';
import { tabulate, toCsv, toJson } from '../../src/cli/topology/measure.js';
import { register } from '../../src/cli/topology/topology.js';
import { Committee, formatCommittee } from '../../src/committee/index.js';
import { generateKeys, publicKeys } from '../../src/crypto/native.js';
import { parseTopology } from '../../src/topology/index.js';
import { READY_FOLDER } from './maps.js';
import { range } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'tawa-topology-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name: string, text: string) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

async function run(...args: string[]) {
  let output = '';
  const spy = vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((output += text)));
  const program = new Command().exitOverride();
  register(program);
  await program.parseAsync(['topology', ...args], { from: 'user' }).finally(() => spy.mockRestore());
  return output;
}

const SIX_REGIONS = [`${READY_FOLDER}six-regions.yaml`, '--heuristic', 'generic'];
const ODD_NAMES = ['</text><script>', '=1+1', 'a,"b"; c', '\u001b[2J'];
const oddFile = saved(
  'odd.yaml',
  JSON.stringify({
    fanout: 2,
    latency: '5ms',
    zones: Object.fromEntries(ODD_NAMES.map((name) => [name, { members: 2 }])),
  }),
);

test('plan lists the members and the trees, beside the star and a random tree', async () => {
  const { members, trees, star, random } = JSON.parse(await run('plan', ...SIX_REGIONS, '--json'));
  expect(members.map(({ zone }) => zone).slice(7, 9)).toEqual(['oregon', 'iowa']);
  expect(trees).toHaveLength(6);
  for (const { parents, root } of trees) expect([parents.length, parents[root]]).toEqual([43, null]);
  expect(star.roundTripQuorumMs).toBe(82);
  expect(random.predictedQuorumMs).toBeGreaterThan(2 * trees[0].predictedQuorumMs);
  expect(await run('plan', ...SIX_REGIONS)).toMatch(/view 0 +\d+ \(iowa\) +6 +[\d.]+ ms .* cpu of/);
});

test.each([
  '{ a: { members: 1 } }',
  '{ a: { members: 1 }, b: { members: 0 } }',
  '{ a: { members: 2 } }',
  '{ a: { members: 1, roles: [root] }, b: { members: 5, roles: [leaf] } }',
])('plan and draw cope with the zones %s', async (zones) => {
  const file = saved('small.yaml', `zones: ${zones}`);
  expect(JSON.parse(await run('plan', file, '--json')).shape).toBe('star');
  expect(await run('draw', file)).not.toContain('NaN');
});

test("a zone's name stays text in the drawing and at the terminal", async () => {
  await run('draw', oddFile, '-o', join(folder, 'tree.svg'));
  const svg = new DOMParser().parseFromString(
    readFileSync(join(folder, 'tree.svg'), 'utf8'),
    'image/svg+xml',
  );
  expect(svg.querySelectorAll('circle > title')).toHaveLength(8);
  expect(svg.querySelectorAll('path')).toHaveLength(7);
  expect(svg.querySelector('script')).toBeNull();
  expect(await run('plan', oddFile)).not.toContain('\u001b');
});

test("check reports on a committee's formula, and prints a counterexample to an unsafe one", async () => {
  const members = range(16).map((at) => ({
    ...publicKeys(generateKeys()),
    name: `member-${at}`,
    weight: 1n,
    zone: `site-${at >> 2}`,
    address: `127.0.0.1:${7000 + at}`,
  }));
  const text = formatCommittee(new Committee({ chain: 'test', epoch: 0, members }));
  const grid = readFileSync(new URL('../../examples/grid-quorum.yaml', import.meta.url), 'utf8');
  const { quorum } = JSON.parse(await run('check', saved('committee.yaml', text + grid), '--json'));
  expect(quorum).toEqual({ rule: 'formula', verdict: 'safe', quorums: 3737, minimal: 448, vitalZones: [] });
  const unsafe = saved('unsafe.yaml', text + grid.replaceAll('{ atLeast: 3', '{ atLeast: 2'));
  await expect(run('check', unsafe)).rejects.toThrow(/unsafe.yaml:\d+: quorum: the formula is unsafe/);
});

test('check names the zones that a committee cannot lose', async () => {
  const file = saved(
    'uneven.yaml',
    'latency: 9ms\nzones: { a: { members: 4 }, b: { members: 3 }, c: { members: 3 } }',
  );
  expect(await run('check', file)).toContain('The committee stops without "a".');
});

test('a measured table holds medians, and reads back in either form', () => {
  const names = ODD_NAMES.slice(0, 3);
  const samples = [
    [0, 1, 0.001],
    [0, 2, 30],
    [2, 0, 31.234],
    [1, 2, 900],
    [0, 3, 7],
    [3, 2, 8],
  ];
  const table = tabulate(
    [names[0], ...names],
    samples.map(([from, to, milliseconds]) => ({ from, to, milliseconds })),
  );
  const file = JSON.stringify({
    latency: 'rtt',
    zones: Object.fromEntries(names.map((name) => [name, { members: 1 }])),
  });
  expect(toCsv(table)).not.toMatch(/(^|,)"?=/m);
  for (const text of [toCsv(table), toJson(table)]) {
    expect(parseTopology(file, 'topology.yaml', () => text).rttMs).toEqual([
      [0.01, 31.23, 7],
      [31.23, 0, 8],
      [7, 8, 0],
    ]);
  }
});
