import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Liveness } from './liveness.js';

/** Runs the compiled code, which is several times as fast as under the test runner. */
const twins = (options) =>
  new Promise<{ code; stdout }>((resolve) =>
    execFile(process.execPath, ['build/bench/twins.js', ...options.split(' ')], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout: stdout + stderr }),
    ),
  );
const json = async (options) => JSON.parse((await twins(`${options} --json`)).stdout);

test('a sample of scenarios shows no fault, and reaches every situation that it is meant to', async () => {
  const { failures, counts } = await json('--count 100');
  expect(failures).toEqual([]);
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([
      'equivocations',
      'rival certified blocks',
      'view changes by timeout',
      'view changes by handover',
      'restarts',
      'epoch changes',
      'batches: broadcast',
      'certificates: plain',
      'payloads rebuilt from stripes',
      ...['root', 'relay', 'leaf'].map((place) => `rounds with a twin as ${place}`),
    ]),
  );
});

test.each([
  [418, 'too few live ones follow each other'],
  [760, 'a dead one stands in for a demoted one'],
])('rotating leaders commit in scenario %i, where %s', async (seed) => {
  expect((await json(`--from ${seed} --count 1`)).failures).toEqual([]);
});

test('the alarm for a missing certificate needs a reachable quorum and a long wait', () => {
  const witness = { certified: 0 };
  const liveness = new Liveness(witness, []);
  liveness.watch(0, false);
  liveness.watch(60_000, true);
  witness.certified++;
  liveness.watch(120_000, true);
  expect([...liveness.alarms]).toEqual([]);
  liveness.watch(180_000, true);
  expect([...liveness.alarms]).toEqual(['no certificate']);
});

describe('the checkers catch a faulty build, and pass the correct one in the same scenarios', () => {
  let rows;
  beforeAll(async () => void (rows = await json('--faulty --count 4')));

  test.each([
    ['no-lock', ['fork', 'broken lock']],
    ['many-chains-per-view', ['fork', 'two chains']],
    ['commits-across-gaps', ['fork', 'early commit']],
    ['smaller-quorum', ['fork', 'no quorum']],
    ['signs-before-syncing', ['fork', 'two chains']],
    ['impatient-leader', ['stall', 'temperature', 'lasso']],
  ])('%s', (build, findings) => {
    const { by, correct } = rows.find((row) => row.build === build);
    expect(by).toEqual(expect.arrayContaining(findings));
    expect(correct.failures).toEqual([]);
  });
});

test('a failure prints the command that replays it, and is remembered when a campaign resumes', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tawa-twins-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const record = join(folder, 'record');
  const options = `--build smaller-quorum --plot halves --from 7 --count 1 --record ${record}`;
  const first = await twins(options);
  expect(first.code).toBe(1);
  expect(await twins(options)).toEqual(first);
  expect(readFileSync(record, 'utf8').trim().split('\n')).toHaveLength(1);

  const replay = await twins(/Replay: node build\/bench\/twins.js (.*)/.exec(first.stdout)[1]);
  expect(replay.stdout).toContain(/^fork: .*/m.exec(first.stdout)[0]);
});
