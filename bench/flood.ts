import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import { Subprocess } from '../src/bench/processes/subprocess.js';
import { present } from '../src/runtime/index.js';
import { compiled } from './files.js';
import { Clients } from './lab/clients.js';
import { conclude, duration, type Verdict, wholeNumber } from './lab/command.js';
import type { FlooderCalls } from './lab/flooder.js';
import { type Nodes, until, withNodes } from './lab/nodes.js';
import { levelling } from './lab/verdicts.js';

const SAMPLES = 60;
/** Discarded buffers wait for the garbage collector in tens of megabytes. */
const SLACK_MB = 15;

const options = program
  .description(
    'One member of a real committee on loopback floods the others with garbage, bad signatures and far-future ' +
      'messages. They must keep committing, and their memory must level off. Linux only.',
  )
  .option('--members <n>', 'the size of the committee', wholeNumber(4, 250), 4)
  .option('--duration <d>', 'of the flood', duration, 90_000)
  .parse()
  .opts<{ members: number; duration: number }>();

async function endure(nodes: Nodes, flooder: Subprocess<FlooderCalls>): Promise<Verdict> {
  const others = nodes.members.slice(0, -1);
  await flooder.call('join', nodes.home(others.length));
  await nodes.startAll(others);
  const clients = new Clients(nodes, { members: others, batch: 20, transactionBytes: 250, pauseMs: 200 });
  await until('a transaction commits', () => clients.latestCommittedCallMs > 0);
  await sleep(5000);
  const memory = (): number[] => others.map((member) => nodes.sample(member).memoryMB);
  const [calm, before] = [memory(), await nodes.status(0)];

  const samples: number[][] = [];
  const sent = { frames: 0, bytes: 0 };
  let longestPauseMs = 0;
  while (samples.length < SAMPLES && nodes.deaths.length === 0) {
    const status = await nodes.status(0);
    const { frames, bytes } = await flooder.call('flood', { durationMs: options.duration / SAMPLES, status });
    sent.frames += frames;
    sent.bytes += bytes;
    if (nodes.deaths.length === 0) samples.push(memory());
    longestPauseMs = Math.max(longestPauseMs, performance.now() - clients.latestCommittedCallMs);
  }
  await clients.stop();
  if (nodes.deaths.length > 0) return { failures: nodes.deaths };

  const after = await nodes.status(0);
  const trends = others.map((member, at) => ({
    member,
    ...levelling(
      samples.map((all) => present(all[at])),
      SLACK_MB,
    ),
  }));
  const failures = trends
    .filter(({ level }) => !level)
    .map(({ member }) => `the memory of member ${member} still grows`);
  if (longestPauseMs > 10_000)
    failures.push(`no new transaction committed for ${Math.round(longestPauseMs)} ms`);
  if (sent.frames === 0) failures.push('the flood never got through');
  return {
    floodFrames: sent.frames,
    floodMB: sent.bytes / 1e6,
    blocks: after.height - before.height,
    viewChanges: after.view - before.view,
    longestPauseMs,
    calmMemoryMB: Math.max(...calm),
    peakMemoryMB: Math.max(...others.map((member) => nodes.sample(member).peakMemoryMB)),
    memoryMB: trends,
    failures,
    details: samples,
  };
}

const result = await withNodes({ members: options.members }, (nodes) => {
  const flooder = new Subprocess<FlooderCalls>([compiled('lab/flooder.js')], { serves: true });
  return endure(nodes, flooder).finally(() => flooder.kill());
});
conclude('flood', result);
