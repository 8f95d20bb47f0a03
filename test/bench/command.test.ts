import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'csv-parse/sync';
import { parseHTML } from 'linkedom';
import { afterAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'tawa-bench-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

const tawa = (line) =>
  new Promise((done) => {
    const args = [resolve('dist/cli/main.js'), ...line.split(' ')];
    execFile(process.execPath, args, { cwd: folder }, (error, out, errors) =>
      done({ status: error?.code ?? 0, out, errors }),
    );
  });
const read = (name) => readFileSync(join(folder, name), 'utf8');
const LINKS = '--rtt 100ms --bandwidth 1Mbit';

test('a sweep gives each shape close to its limit and never beyond, as JSON and as CSV', async () => {
  const { status, out } = await tawa(
    `bench --members 13 ${LINKS} --fanout 3 --shape star,tree --crash 0,2 --json --csv a.csv`,
  );
  const { mode, blsFloorMs, results } = JSON.parse(out);
  expect([status, mode, blsFloorMs > 0]).toEqual([0, 'simulated', true]);
  expect(results.map(({ shape, crashed, inclusion }) => `${shape} ${crashed} ${inclusion}`)).toEqual([
    'star 0 1',
    'tree 0 1',
    'star 2 1',
    'tree 2 1',
  ]);
  for (const { linkShare, limit, commitLatencyMs, cpuMsPerBlock } of results.slice(0, 2)) {
    expect(linkShare / limit).toSatisfy((share) => share > 0.9 && share < 1);
    expect(commitLatencyMs.p50).toSatisfy((p50) => p50 > 300 && p50 <= commitLatencyMs.p99);
    expect(cpuMsPerBlock.leader).toBeGreaterThan(cpuMsPerBlock.mean);
  }
  const rows = parse(read('a.csv'), { columns: true, cast: true });
  expect(rows.map((row) => row['commitLatencyMs.p50'])).toEqual(
    results.map((run) => run.commitLatencyMs.p50),
  );
});

test('loads and batches are swept, and only an even load has receipts', async () => {
  const { out } = await tawa(
    `bench --members 4 ${LINKS} --shape star --batches to-leader,broadcast --load leader,even --offered 20% --json`,
  );
  const rows = JSON.parse(out).results.map((run) => [
    run.batches,
    run.load,
    run.limit,
    run.linkShare,
    run.receiptLatencyMs,
  ]);
  const [third, carried] = [expect.closeTo(1 / 3), expect.closeTo(0.2, 1)];
  const timed = { p50: expect.any(Number), p99: expect.any(Number) };
  expect(rows).toEqual([
    ['to-leader', 'leader', third, carried, null],
    ['to-leader', 'even', third, carried, timed],
    ['broadcast', 'leader', third, carried, null],
    ['broadcast', 'even', 1, carried, timed],
  ]);
});

test("the report has five plots, needs no other file, and keeps a file's name as text", async () => {
  writeFileSync(
    join(folder, '<script>.yaml'),
    'latency: { a: { a: 100 } }\nzones: { a: { members: 4, uplink: 1Mbit } }',
  );
  const { out } = await tawa('bench --topology <script>.yaml --shape star --html a.html --svg a.svg');
  expect(out).toMatch(/^Simulated: 4 members, 100 ms round trips/);
  const { document } = parseHTML(read('a.html'));
  expect(document.querySelectorAll('figure svg [aria-label=line] path')).toHaveLength(5);
  expect(read('a.html')).toContain('from submission to receipt, s');
  expect(document.querySelectorAll('script, [src], [href]')).toHaveLength(0);
  expect(document.querySelector('code').textContent).toContain('<script>.yaml');
  expect(read('a.svg') + read('a.html')).not.toMatch(/NaN|undefined/);
});

test.each([
  ['bench --members 4', /needs --rtt and --bandwidth/],
  [`bench --members 4 ${LINKS} --shape ring`, /star, tree, striped/],
  [`bench --members 4 ${LINKS} --html missing/a.html`, /its folder does not exist/],
  [`bench --members 4 ${LINKS} --load even --offered 70`, /"70" is not a share/],
  [`bench --members 4 ${LINKS} --load all`, /leader, even/],
  ['bench --members 4 --real --load even --offered 70%', /these links have no limit/],
  ['simulate dead-relay', /did you mean "dead-relays"/],
])('tawa %s is refused before anything runs', async (line, message) => {
  expect(await tawa(line)).toEqual({ status: 2, out: '', errors: expect.stringMatching(message) });
});

test('a failed scenario exits 1 and says how to replay it', async () => {
  const text =
    'members: 4\nrtt: 200ms\nbandwidth: 1Mbit\nduration: 12s\nfaults: [{ at: 4s, crash: leader }]\n';
  writeFileSync(join(folder, 'a.yaml'), `${text}expect: { viewChanges: 0 }`);
  const { status, out, errors } = await tawa('simulate a.yaml --seed 9');
  expect(status).toBe(1);
  expect(out).toContain('Failed: the number of view changes is 1, above 0');
  expect(errors).toContain('tawa simulate a.yaml --seed 9');
});
