// Flow control on the kernel's TCP: the same runs with the uplinks limited in the process, and by `tc tbf`
// between network namespaces; and uplinks full of bulk. The delay is always added in the process. Needs root.
import type { Site } from '../src/bench/real.js';
import { runBulk } from './lab/bulk-run.js';
import { Namespaces, requireNamespaces } from './lab/namespaces.js';
import { benchReal, SHAPED, type Variation } from './lab/runs.js';
import { atLeast, atMost, experiment, type Part, type Target } from './sheet.js';

const SETTING = { ...SHAPED, members: 13, durationMs: 20_000 };
const BROADCAST: Variation = { shape: 'tree', fanout: 3, batches: 'broadcast', load: 'even' };
const BULK = { ...SETTING, members: 7, warmupMs: 4000 };

async function underTc<Result>(members: number, run: (site: Site) => Promise<Result>): Promise<Result> {
  const network = await Namespaces.create(members);
  try {
    for (let member = 0; member < members; member++) network.limitUplink(member, SETTING.bitsPerSecond);
    return await run({ hostOf: network.hostOf, prefixOf: network.prefixOf, limitsUplinks: true });
  } finally {
    network.close();
  }
}

const compare =
  (request: Variation, target?: Target, members = SETTING.members): Part =>
  async (sheet) => {
    const inProcess = await benchReal(sheet, { ...SETTING, ...request, members });
    const kernel = await underTc(members, (site) =>
      benchReal(sheet, { ...SETTING, ...request, members }, site),
    );
    const name = `${members} members, 50 ms, 10 Mbit/s, 256 KB, ${request.batches ?? request.shape}`;
    sheet.add(`${name}: link share, shaped in the process`, inProcess.linkShare);
    sheet.add(`${name}: link share, under tc`, kernel.linkShare, target);
    // The kernel also charges for TCP, IP and Ethernet headers, and for acknowledgements.
    sheet.add(
      `${name}: tc over in-process`,
      kernel.payloadBitsPerSecond / inProcess.payloadBitsPerSecond,
      atLeast(0.9),
    );
    const [shapedMs, kernelMs] = [inProcess.commitLatencyMs.p50, kernel.commitLatencyMs.p50];
    sheet.add(`${name}: median latency, shaped in the process, ms`, shapedMs);
    sheet.add(`${name}: median latency, under tc, ms`, kernelMs);
    sheet.add(
      `${name}: latency, tc over in-process`,
      shapedMs && kernelMs && kernelMs / shapedMs,
      atMost(1.25),
    );
  };

const bulk =
  (batchBytes: number, durationMs: number): Part =>
  async (sheet) => {
    const name = `7 members, 50 ms, 10 Mbit/s under tc, bulk of ${batchBytes / 1000} KB to all`;
    const { bitsPerSecond, delayMs } = await sheet.progress.step(name, () =>
      underTc(BULK.members, (site) => runBulk({ ...BULK, batchBytes, durationMs }, site)),
    );
    sheet.add(`${name}: link share`, bitsPerSecond / BULK.bitsPerSecond, atLeast(0.9));
    for (const lane of ['control', 'payload'] as const) {
      sheet.add(`${name}: median wait of a ${lane} frame, ms`, delayMs(lane, 0.5));
      sheet.add(`${name}: 99th percentile of that ${lane} wait, ms`, delayMs(lane, 0.99));
    }
  };

requireNamespaces();
await experiment(
  'tc',
  {
    tree: compare({ shape: 'tree', fanout: 3 }),
    striped: compare({ shape: 'striped', fanout: 4 }),
    broadcast: compare(BROADCAST, atLeast(0.8)),
    // These leave two cores some room.
    'broadcast-seven': compare(BROADCAST, atLeast(0.8), 7),
    'bulk-small': bulk(4000, 8000),
    bulk: bulk(64_000, 8000),
    // A frame takes 0.8 s, and counts only when it is whole.
    'bulk-large': bulk(1_000_000, 24_000),
  },
  'real',
);
