// Broadcast batches under even load, simulated: round trips of 200 ms and links of 25 Mbit/s unless a part says otherwise.
import type { BenchRequest } from '../src/bench/plan.js';
import { seededRandom, shuffled } from '../src/runtime/index.js';
import { type HotStuffCluster, mean, misbehave, type MisbehaviourName } from '../src/simulator/index.js';
import { atLeast, atMost, experiment, GLOBAL, type Sheet } from './sheet.js';

/** The simulator pays for each transaction, and the links do not. */
const EVEN = {
  ...GLOBAL,
  shape: 'tree',
  blockBytes: 256_000,
  transactionBytes: 1000,
  batches: 'broadcast',
  load: 'even',
  skipsReceipts: true,
} as const;

type Request = Partial<Omit<BenchRequest, 'topology'>> & {
  members: number;
  rttMs?: number;
  bitsPerSecond?: number;
};

const run = (sheet: Sheet, request: Request): ReturnType<Sheet['bench']> =>
  sheet.bench({ ...EVEN, ...request });

/** Just under a third of the members, the leader not among them. */
const third =
  (name: MisbehaviourName) =>
  (cluster: HotStuffCluster): number[] => {
    const followers = cluster.running().filter((id) => id !== cluster.leader());
    const faulty = shuffled(followers, seededRandom('third')).slice(0, Math.floor(followers.length / 3));
    for (const id of faulty) misbehave(cluster, id, name);
    return faulty;
  };

await experiment('broadcast', {
  async full(sheet) {
    sheet.add('100 members: link share', (await run(sheet, { members: 100 })).linkShare, atLeast(0.8));
  },

  async crashed(sheet) {
    sheet.add(
      '100 members, 10 crashed: link share',
      (await run(sheet, { members: 100, crash: 10 })).linkShare,
      atLeast(0.7),
    );
  },

  async withholding(sheet) {
    const request = { members: 100, misbehave: third('withhold'), warmupMs: 25_000, durationMs: 25_000 };
    const { linkShare, inclusion } = await run(sheet, request);
    sheet.add('100 members, 33 withholding: link share', linkShare, atLeast(0.7));
    sheet.add('100 members, 33 withholding: inclusion', inclusion);
  },

  // Distrust lapses after a minute, and the origins get to withhold once more.
  async relapse(sheet) {
    const request = { members: 100, misbehave: third('withhold'), warmupMs: 25_000, durationMs: 75_000 };
    sheet.add(
      '100 members, 33 withholding, over a relapse: link share',
      (await run(sheet, request)).linkShare,
    );
  },

  async latency(sheet) {
    const { linkShare, receiptLatencyMs } = await run(sheet, {
      members: 100,
      offered: 0.7,
      skipsReceipts: false,
    });
    sheet.add('100 members, 70% offered: link share', linkShare);
    sheet.add('100 members, 70% offered: median to the receipt, ms', receiptLatencyMs?.p50, atMost(3500));
    sheet.add('100 members, 70% offered: 99th percentile, ms', receiptLatencyMs?.p99);
  },

  async 'one-origin'(sheet) {
    for (const shape of ['tree', 'striped'] as const) {
      const request = { members: 100, shape, origins: [99], warmupMs: 20_000, durationMs: 15_000 };
      const usual = (await run(sheet, { ...request, batches: 'to-leader' })).linkShare ?? NaN;
      const { linkShare } = await run(sheet, request);
      sheet.add(`100 members, ${shape}, one busy origin: link share`, linkShare);
      sheet.add(
        `100 members, ${shape}, one busy origin: share of to-leader's`,
        (linkShare ?? NaN) / usual,
        atLeast(0.9),
      );
    }
  },

  async large(sheet) {
    const { linkShare } = await run(sheet, { members: 400, warmupMs: 8000, durationMs: 12_000 });
    sheet.add('400 members: link share', linkShare, atLeast(0.75));
  },

  async gigabit(sheet) {
    const fast = {
      members: 50,
      rttMs: 100,
      bitsPerSecond: 1e9,
      blockBytes: 1 << 20,
      transactionBytes: 16_000,
    };
    const times = { warmupMs: 7000, durationMs: 4000 };
    const striped = await run(sheet, {
      ...fast,
      ...times,
      shape: 'striped',
      batches: 'to-leader',
      load: 'leader',
    });
    const broadcast = await run(sheet, { ...fast, ...times });
    for (const [name, { linkShare, cpuMsPerBlock, blocksPerSecond }] of Object.entries({
      striped,
      broadcast,
    })) {
      const busiestMs = Math.max(cpuMsPerBlock.leader ?? NaN, cpuMsPerBlock.mean ?? NaN);
      sheet.add(`1 Gbit/s, ${name}: link share`, linkShare);
      sheet.add(`1 Gbit/s, ${name}: share of a core`, (busiestMs * blocksPerSecond) / 1000);
    }
    sheet.add(
      '1 Gbit/s: broadcast over striped',
      (broadcast.linkShare ?? NaN) / (striped.linkShare ?? NaN),
      atLeast(1.5),
    );
  },

  async patient(sheet) {
    const names = [
      'withhold',
      'starve',
      'false-shortage',
      'slow-acknowledgements',
      'junk-phases',
      'drain',
      'clog',
    ] as const;
    const request = { members: 31, bitsPerSecond: 10e6, warmupMs: 20_000, durationMs: 25_000 };
    for (const [name, offered] of [
      ...names.map((name) => [name, undefined] as const),
      ['starve', 0.5] as const,
    ]) {
      // The run's own figure counts the faulty too, who may well choke themselves.
      const included: number[] = [];
      const watched = (cluster: HotStuffCluster): number[] => {
        const faulty = third(name)(cluster);
        const correct = cluster.running().filter((id) => !faulty.includes(id));
        cluster.on('commit', ({ id, event }) => {
          if (id !== correct[0] || cluster.nowMs < request.warmupMs) return;
          for (const { signers } of event.closings)
            included.push(correct.filter((member) => signers.has(member)).length / correct.length);
        });
        return faulty;
      };
      const { linkShare } = await run(sheet, { ...request, offered, misbehave: watched });
      const figure = `31 members at 10 Mbit/s, 10 try ${name}${offered ? ', 50% offered' : ''}`;
      sheet.add(`${figure}: link share`, linkShare);
      sheet.add(`${figure}: inclusion of correct members`, mean(included), atLeast(0.999));
    }
  },
});
