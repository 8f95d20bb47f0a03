import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { type Cluster, type ClusterInit, initCluster, run, until } from '../../support/cluster.js';

/** Starts nobody, and stops everyone when the test ends. */
export async function committeeOf(init: ClusterInit) {
  const cluster = await initCluster(init);
  onTestFinished(() => cluster.stop());
  return cluster;
}

export function startAll(cluster: Cluster, members: number[], ...flags: unknown[]) {
  return Promise.all(members.map((member) => cluster.start(member, ...flags)));
}

/** Writes a changed copy of the committee file, and returns its path. */
export function variant(cluster: Cluster, name: string, change: (document) => unknown) {
  const document = parse(readFileSync(cluster.committeeFile, 'utf8'));
  change(document);
  const file = join(cluster.folder, name);
  writeFileSync(file, stringify(document));
  return file;
}

/** Waits until the member's diagnosis meets the condition, and returns it. */
export function diagnosed(cluster: Cluster, member: number, condition: (diagnosis) => unknown) {
  return until(`member ${member} finds ${condition}`, async () => {
    const { diagnosis } = await cluster.client(member).status();
    return condition(diagnosis) && diagnosis;
  });
}

export const has =
  (code: string) =>
  ({ problems }) =>
    problems.find((problem) => problem.code === code);

/** The exit status and the report of `tawa doctor`. */
export async function doctor(cluster: Cluster, member: number, ...flags: unknown[]) {
  const { status, stdout, stderr } = await run([
    'doctor',
    '--home',
    cluster.home(member),
    '--json',
    ...flags,
  ]);
  if (stderr) throw new Error(stderr);
  const report = JSON.parse(stdout);
  // The machine that runs the tests may itself be short of space.
  const problems = report.problems.filter(({ code }) => code !== 'low-disk');
  return { status, ...report, problems, codes: problems.map(({ code }) => code) };
}

export function logged(cluster: Cluster, member: number, problem: string, text = '') {
  return until(`member ${member} logs ${problem}`, () =>
    cluster.nodes
      .get(member)!
      .output.stderr.split('\n')
      .slice(0, -1)
      .filter((line) => line.includes(`"problem":"${problem}"`) && line.includes(text))
      .map((line) => JSON.parse(line))
      .at(0),
  );
}

export async function served(cluster: Cluster, member: number, path = '') {
  const { statusPage } = await cluster.client(member).status();
  return (await fetch(statusPage + path)).text();
}

export const commit = (cluster: Cluster, member: number, text: string) =>
  cluster.client(member).log.submit([Buffer.from(text)], { signal: AbortSignal.timeout(90_000) });
