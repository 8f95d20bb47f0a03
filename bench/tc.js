// Checks the shaper against the kernel: the same runs with the uplinks limited in the process, and by `tc tbf`
// between network namespaces. The delay is added in the process both times. Needs root.
import { Namespaces, requireNamespaces } from './lab/namespaces.js';
import { benchReal, SHAPED } from './lab/runs.js';
import { atLeast, experiment } from './sheet.js';

const SETTING = { ...SHAPED, members: 13, durationMs: 20_000 };

const compare = (request) => async (sheet) => {
  const inProcess = await benchReal(sheet, { ...SETTING, ...request });
  const network = await Namespaces.create(SETTING.members);
  try {
    for (let member = 0; member < SETTING.members; member++)
      network.limitUplink(member, SETTING.bitsPerSecond);
    const site = { hostOf: network.hostOf, prefixOf: network.prefixOf, limitsUplinks: true };
    const kernel = await benchReal(sheet, { ...SETTING, ...request }, site);
    const name = `13 members, 50 ms, 10 Mbit/s, 256 KB, ${request.shape}`;
    sheet.add(`${name}: link share, shaped in the process`, inProcess.linkShare);
    sheet.add(`${name}: link share, under tc`, kernel.linkShare);
    // The kernel also charges for TCP, IP and Ethernet headers, and for acknowledgements.
    sheet.add(`${name}: tc over in-process`, kernel.linkShare / inProcess.linkShare, atLeast(0.85));
    sheet.add(`${name}: median latency, shaped in the process, ms`, inProcess.commitLatencyMs.p50);
    sheet.add(`${name}: median latency, under tc, ms`, kernel.commitLatencyMs.p50);
  } finally {
    network.close();
  }
};

requireNamespaces();
await experiment(
  'tc',
  { tree: compare({ shape: 'tree', fanout: 3 }), striped: compare({ shape: 'striped', fanout: 4 }) },
  'real',
);
