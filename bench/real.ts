// Real processes: the share of shaped links that each shape reaches, what a block costs in CPU and memory, and how
// long a lone transaction takes.
import { measureBlsFloorMs } from '../src/crypto/native.js';
import { quantile } from '../src/simulator/measuring/index.js';
import { present } from '../src/runtime/index.js';
import { type CpuRow, LARGE_BLOCKS, SIMULATED_SPAN, SMALL_BLOCKS } from './lab/cpu-rows.js';
import { withNodes } from './lab/nodes.js';
import { benchReal, SHAPED, type Variation } from './lab/runs.js';
import { atLeast, atMost, experiment, type Part, type Target } from './sheet.js';

const LONE_TRANSACTIONS = { warmup: 200, measured: 200 };

const shaped =
  (request: Variation, target?: Target): Part =>
  async (sheet) => {
    const real = await benchReal(sheet, { ...SHAPED, ...request });
    const simulated = await sheet.bench({ ...SHAPED, ...request });
    const name = `31 members, 50 ms, 10 Mbit/s, 256 KB, ${request.batches ?? request.shape}`;
    sheet.add(`${name}: link share`, real.linkShare, target);
    sheet.add(`${name}: warm-up, s`, real.warmupMs / 1000);
    sheet.add(`${name}: median latency, ms`, real.commitLatencyMs.p50);
    sheet.add(`${name}: mean CPU per block, ms`, real.cpuMsPerBlock.mean);
    sheet.add(`${name}: link share (simulated)`, simulated.linkShare);
    sheet.add(
      `${name}: the simulator's error`,
      simulated.linkShare && real.linkShare && Math.abs(simulated.linkShare / real.linkShare - 1),
      atMost(0.15),
    );
  };

const cpu =
  ({ name, request }: CpuRow, mostFloors: number): Part =>
  async (sheet) => {
    const floorMs = await measureBlsFloorMs();
    const result = await benchReal(sheet, request);
    const { mean, leader } = result.cpuMsPerBlock;
    sheet.add(`${name}: blocks/s`, result.blocksPerSecond);
    sheet.add(`${name}: CPU per block at the leader, ms`, leader);
    sheet.add(`${name}: mean CPU per block, ms`, mean);
    sheet.add('One BLS signing and one verification, ms', floorMs);
    sheet.add(`${name}: mean CPU per block, in those`, mean && mean / floorMs, atMost(mostFloors));
    sheet.add(
      `${name}: peak memory of any member, MB`,
      result.peakMemoryBytes && result.peakMemoryBytes / 1e6,
      atMost(300),
    );
    const simulated = (await sheet.bench({ ...request, ...SIMULATED_SPAN })).cpuMsPerBlock.mean;
    sheet.add(`${name}: mean CPU per block (simulated), ms`, simulated);
    sheet.add(
      `${name}: the simulator's error`,
      simulated && mean && Math.abs(simulated / mean - 1),
      atMost(0.3),
    );
  };

/** Each goes to the next member in turn, once the one before has its receipt. */
const lone: Part = async (sheet) => {
  const floorMs = await measureBlsFloorMs();
  const { warmup, measured } = LONE_TRANSACTIONS;
  const latenciesMs: number[] = [];
  const { failures } = await withNodes({ members: 4, allowsStar: true }, async (nodes) => {
    await nodes.startAll();
    for (let count = 0; count < warmup + measured; count++) {
      const { log } = present(nodes.clients[count % nodes.members.length]);
      const startMs = performance.now();
      await log.submit([Buffer.from(`transaction ${count}`)], { signal: AbortSignal.timeout(30_000) });
      latenciesMs.push(performance.now() - startMs);
    }
    return { failures: nodes.deaths };
  });
  if (failures.length > 0) throw new Error(failures.join('; '));
  const name = '4 members, one transaction at a time';
  const medianMs = quantile(latenciesMs.slice(warmup), 0.5);
  sheet.add(`${name}: median of the first ${warmup}, ms`, quantile(latenciesMs.slice(0, warmup), 0.5));
  sheet.add(`${name}: median of the next ${measured}, ms`, medianMs);
  sheet.add('One BLS signing and one verification, ms', floorMs);
  sheet.add(`${name}: that median, in those`, medianMs && medianMs / floorMs, atMost(20));
};

const parts: Record<string, Part> = {
  // A block of the star takes six seconds.
  star: shaped({ shape: 'star', warmupMs: 20_000, durationMs: 60_000 }),
  tree: shaped({ shape: 'tree', fanout: 5 }, atLeast(0.18)),
  // The CPU sets this one, and a process spends its first 150 blocks compiling and growing its heap.
  striped: shaped({ shape: 'striped', fanout: 5, warmupMs: undefined }, atLeast(0.45)),
  broadcast: shaped(
    { shape: 'tree', fanout: 5, batches: 'broadcast', load: 'even', warmupMs: undefined },
    atLeast(0.6),
  ),
  cpu: cpu(SMALL_BLOCKS, 4),
  'cpu-large': cpu(LARGE_BLOCKS, 5),
  lone,
};

await experiment('real', parts, 'real');
