// Throughput and latency of the three shapes without faults, and where the star is the better choice.
import type { BenchResult } from '../src/bench/types.js';
import { atLeast, atMost, experiment, type Figure, GLOBAL, HUNDRED } from './sheet.js';

const FOUR_HUNDRED = { ...GLOBAL, members: 400, fanout: 20 };
const seconds = (result: BenchResult): Figure =>
  result.commitLatencyMs.p50 && result.commitLatencyMs.p50 / 1000;

await experiment('speed', {
  async hundred(sheet) {
    const star = await sheet.bench({ ...HUNDRED, shape: 'star' });
    const tree = await sheet.bench(HUNDRED);
    const twoChain = await sheet.bench({ ...HUNDRED, commitRule: 'two-chain' });
    sheet.add('100 members, star: link share', star.linkShare, atLeast(0.009));
    sheet.add('100 members, star: median latency, s', seconds(star));
    sheet.add('100 members, tree: link share', tree.linkShare, atLeast(0.093));
    sheet.add('100 members, tree: median latency, s', seconds(tree), atMost(2.5));
    sheet.add('100 members, tree, two chains: link share', twoChain.linkShare, atLeast(0.093));
    sheet.add('100 members, tree, two chains: median latency, s', seconds(twoChain), atMost(1.8));
  },

  async tree(sheet) {
    const star = await sheet.bench({ ...FOUR_HUNDRED, shape: 'star' });
    const tree = await sheet.bench({ ...FOUR_HUNDRED, shape: 'tree' });
    sheet.add('400 members, star: link share', star.linkShare);
    sheet.add('400 members, tree: link share', tree.linkShare, atLeast(0.047));
    sheet.add(
      '400 members, tree: times the star',
      tree.payloadBitsPerSecond / star.payloadBitsPerSecond,
      atLeast(18),
    );
    sheet.add('400 members, tree: median latency, s', seconds(tree));
    sheet.add('400 members, tree: CPU seconds to simulate (real)', tree.hostSeconds, atMost(180));
  },

  async striped(sheet) {
    for (const [crash, target] of [
      [0, 0.5],
      [40, 0.4],
    ] as const) {
      const result = await sheet.bench({ ...FOUR_HUNDRED, shape: 'striped', blockBytes: 256_000, crash });
      const name = `400 members, ${crash} crashed, striped, 256 KB`;
      sheet.add(`${name}: link share`, result.linkShare, atLeast(target));
      sheet.add(`${name}: median latency, s`, seconds(result));
      sheet.add(`${name}: CPU seconds to simulate (real)`, result.hostSeconds, atMost(180));
    }
  },

  async star(sheet) {
    const settings = {
      '16 members, 200 ms, 1 Gbit/s, 32 KB': { ...GLOBAL, members: 16, bitsPerSecond: 1e9 },
      '100 members, 200 ms, 1 Gbit/s, 32 KB': { ...GLOBAL, members: 100, bitsPerSecond: 1e9 },
      '100 members, 200 ms, 25 Mbit/s, 1 KB': { ...GLOBAL, members: 100, blockBytes: 1024 },
    };
    for (const [name, setting] of Object.entries(settings)) {
      for (const shape of ['star', 'tree'] as const) {
        const result = await sheet.bench({ ...setting, shape });
        sheet.add(`${name}, ${shape}: blocks/s`, result.blocksPerSecond);
        sheet.add(`${name}, ${shape}: median latency, s`, seconds(result));
      }
    }
  },
});
