// Real processes: the share of shaped links that each shape reaches, and what a block costs in CPU and memory.
import { measureBlsFloorMs } from '../dist/crypto/native.js';
import { benchReal, SHAPED } from './lab/runs.js';
import { atLeast, atMost, experiment } from './sheet.js';

const UNSHAPED = { members: 13, fanout: 3, shape: 'tree', blockBytes: 32_000, transactionBytes: 32 };

const shaped = (request, target) => async (sheet) => {
  const real = await benchReal(sheet, { ...SHAPED, ...request });
  const simulated = await sheet.bench({ ...SHAPED, ...request });
  const name = `31 members, 50 ms, 10 Mbit/s, 256 KB, ${request.shape}`;
  sheet.add(`${name}: link share`, real.linkShare, target);
  sheet.add(`${name}: median latency, ms`, real.commitLatencyMs.p50);
  sheet.add(`${name}: mean CPU per block, ms`, real.cpuMsPerBlock.mean);
  sheet.add(`${name}: link share (simulated)`, simulated.linkShare);
  sheet.add(
    `${name}: the simulator's error`,
    Math.abs(simulated.linkShare / real.linkShare - 1),
    atMost(0.15),
  );
};

const parts = {
  // A block of the star takes six seconds.
  star: shaped({ shape: 'star', warmupMs: 20_000, durationMs: 60_000 }),
  tree: shaped({ shape: 'tree', fanout: 5 }, atLeast(0.18)),
  // The CPU sets this one, and a process spends its first 150 blocks compiling and growing its heap.
  striped: shaped({ shape: 'striped', fanout: 5, warmupMs: 120_000 }, atLeast(0.45)),

  async cpu(sheet) {
    const floorMs = await measureBlsFloorMs();
    const result = await benchReal(sheet, { ...UNSHAPED, warmupMs: 30_000, durationMs: 30_000 });
    const { mean, leader } = result.cpuMsPerBlock;
    const name = '13 members, unshaped, 32 KB';
    sheet.add(`${name}: blocks/s`, result.blocksPerSecond);
    sheet.add(`${name}: CPU per block at the leader, ms`, leader);
    sheet.add(`${name}: mean CPU per block, ms`, mean);
    sheet.add('One BLS signing and one verification, ms', floorMs);
    sheet.add(`${name}: mean CPU per block, in those`, mean && mean / floorMs, atMost(4));
    sheet.add(`${name}: peak memory of any member, MB`, result.peakMemoryBytes / 1e6, atMost(200));
  },
};

await experiment('real', parts, 'real');
