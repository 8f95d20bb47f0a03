import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import { present } from '../src/runtime/index.js';
import { Clients } from './lab/clients.js';
import { conclude, duration, type Verdict, wholeNumber } from './lab/command.js';
import { type Nodes, type Sample, withNodes } from './lab/nodes.js';
import { levelling } from './lab/verdicts.js';

const SAMPLES = 240;
/** What garbage collection and compaction move each figure by anyway. */
const SLACK = { memoryMB: 2, handles: 2, diskMB: 4 };
const FIGURES = Object.keys(SLACK) as (keyof typeof SLACK)[];

const options = program
  .description(
    'Runs real nodes under steady load, and judges whether memory, handles and disk level off. Linux only.',
  )
  .option('--members <n>', 'the size of the committee', wholeNumber(1, 250), 7)
  .option('--duration <d>', 'how long', duration, 20 * 60_000)
  .option('--retain-blocks <n>', 'for tawa node', wholeNumber(1), 500)
  .parse()
  .opts<{ members: number; duration: number; retainBlocks: number }>();

async function soak(nodes: Nodes): Promise<Verdict> {
  await nodes.startAll();
  // About two calls of 100 KB a second, whatever the committee's size.
  const clients = new Clients(nodes, { batch: 200, transactionBytes: 500, pauseMs: 450 * options.members });
  const samples: Sample[][] = [];
  const mostOf = (figure: keyof Sample): number =>
    Math.max(...present(samples.at(-1)).map((one) => one[figure]));
  const startMs = performance.now();
  let stalls = 0;
  while (samples.length < SAMPLES && nodes.deaths.length === 0) {
    samples.push(nodes.members.map((member) => nodes.sample(member)));
    if (performance.now() - Math.max(startMs, clients.latestCommittedCallMs) > 30_000) stalls++;
    if (samples.length % 12 === 0) {
      const most = FIGURES.map((figure) => `${figure} ${Math.round(mostOf(figure))}`);
      console.error(`${(samples.length * 100) / SAMPLES}%: ${most.join(', ')}`);
    }
    await sleep(Math.max(0, startMs + (options.duration * samples.length) / SAMPLES - performance.now()));
  }
  await clients.stop();
  if (nodes.deaths.length > 0) return { failures: nodes.deaths };

  const failures = stalls > 0 ? [`in ${stalls} samples, nothing had committed for 30 s`] : [];
  const worst: Record<string, unknown> = {};
  for (const figure of FIGURES) {
    const trends = nodes.members.map((member) => ({
      member,
      ...levelling(
        samples.map((all) => present(all[member])[figure]),
        SLACK[figure],
      ),
    }));
    [worst[figure]] = trends.toSorted((left, right) => right.last - right.middle - (left.last - left.middle));
    for (const { member, middle, last } of trends.filter(({ level }) => !level)) {
      failures.push(
        `${figure} of member ${member} still grows: ${middle.toFixed(1)}, then ${last.toFixed(1)}`,
      );
    }
  }
  const { height, firstHeight, view } = await nodes.status(0);
  if (firstHeight <= 1) failures.push('the run was too short for any block to be pruned');
  const cpuSeconds = (at: number): number =>
    present(samples.at(at)).reduce((sum, one) => sum + one.cpuSeconds, 0);
  return {
    minutes: options.duration / 60_000,
    transactions: clients.acknowledged.size,
    blocks: height,
    view,
    cores: ((cpuSeconds(-1) - cpuSeconds(0)) * 1000) / options.duration,
    peakMemoryMB: mostOf('peakMemoryMB'),
    fastestGrowing: worst,
    failures,
    details: samples,
  };
}

const init = { members: options.members, nodeFlags: ['--retain-blocks', `${options.retainBlocks}`] };
conclude('soak', await withNodes(init, soak));
