// What crashes, inclusion, rotation and a flood cost a tree of 100 members: fanout 10, 200 ms, 25 Mbit/s, 32 KB.
import type { BenchResult } from '../src/bench/types.js';
import { quantile, ratePerSecond } from '../src/simulator/measuring/index.js';
import type { Action, Selector } from '../src/simulator/scenario/index.js';
import {
  atLeast,
  atMost,
  experiment,
  type Figure,
  HUNDRED,
  type ScenarioResult,
  type Sheet,
} from './sheet.js';

type Struck = ScenarioResult & { readonly atMs: number };

const FAULT_AT_MS = 7000;
const crash: Action = { kind: 'crash' };

/** Without faults or jitter the seed changes nothing, so one run serves all seeds. */
let faultFree: BenchResult | undefined;
const baseline = async (sheet: Sheet): Promise<BenchResult> => (faultFree ??= await sheet.bench(HUNDRED));

/** Runs one fault for each seed, which moves its moment through a round. */
function strike(sheet: Sheet, action: Action, selector: Selector, afterMs: number): Promise<Struck[]> {
  return sheet.eachSeed(async (seed) => {
    const atMs = FAULT_AT_MS + ((seed * 137) % 600);
    const faults = [{ atMs, action, members: [selector] }];
    return { ...(await sheet.scenario({ seed, durationMs: atMs + afterMs, faults })), atMs };
  });
}

/** Until the median member commits under the next live leader. Stray commits during the failed views do not count. */
function resumptionMs({ atMs, logs, views }: Struck): number {
  const sinceMs = views.findLast(({ cause }) => cause === 'timeouts')?.atMs ?? Infinity;
  const firstsMs = logs.map((log) => log.find((commit) => commit.atMs > sinceMs)?.atMs ?? Infinity);
  return (quantile(firstsMs, 0.5) ?? Infinity) - atMs;
}

const inSeconds = (ms: Figure): Figure => ms && ms / 1000;

await experiment('faults', {
  async crashed(sheet) {
    const { blocksPerSecond } = await baseline(sheet);
    for (const [count, target] of [
      [10, 0.9],
      [33, 0.7],
    ] as const) {
      const results = await sheet.eachSeed((seed) => sheet.bench({ ...HUNDRED, crash: count, seed }));
      const shares = results.map((result) => result.blocksPerSecond / blocksPerSecond);
      sheet.add(`${count} crashed: share of the fault-free throughput`, shares, atLeast(target));
      sheet.add(
        `${count} crashed: inclusion`,
        results.map(({ inclusion }) => inclusion),
        atLeast(0.999),
      );
    }
  },

  async relays(sheet) {
    const runs = await strike(sheet, crash, { kind: 'relay', count: 4 }, 10_000);
    sheet.add(
      '4 of 10 relays killed: view changes',
      runs.map(({ views }) => views.length),
      atMost(0),
    );
    sheet.add(
      '4 of 10 relays killed: longest pause, s',
      runs.map((run) => run.longestPauseMs / 1000),
      atMost(3),
    );
  },

  async leaders(sheet) {
    for (const [count, target] of [
      [1, 4],
      [3, 8],
    ] as const) {
      const runs = await strike(sheet, crash, { kind: 'leader', count }, (target + 6) * 1000);
      const name = count === 1 ? 'The leader killed' : `${count} leaders in a row killed`;
      sheet.add(`${name}: until commits resume, s`, runs.map(resumptionMs).map(inSeconds), atMost(target));
      sheet.add(
        `${name}: until a block proposed since commits, s`,
        runs.map(({ events }) => inSeconds(events[0]?.recoveryMs)),
      );
      sheet.add(
        `${name}: views that timed out`,
        runs.map(({ viewChanges }) => viewChanges),
      );
    }
  },

  async costs(sheet) {
    const full = await baseline(sheet);
    const plain = await sheet.bench({ ...HUNDRED, fallback: false });
    const rotating = await sheet.bench({ ...HUNDRED, termBlocks: 32 });
    sheet.add('No faults: inclusion', full.inclusion, atLeast(1));
    sheet.add(
      'No faults: cost of full inclusion, %',
      100 * (1 - full.blocksPerSecond / plain.blocksPerSecond),
      atMost(3),
    );
    sheet.add(
      'No faults: cost of terms of 32 blocks, %',
      100 * (1 - rotating.blocksPerSecond / full.blocksPerSecond),
      atMost(20),
    );
  },

  async flood(sheet) {
    const { payloadBitsPerSecond } = await baseline(sheet);
    for (const kind of ['leaf', 'relay'] as const) {
      const runs = await strike(sheet, { kind: 'misbehave', name: 'flood' }, { kind, count: 1 }, 10_000);
      const shares = runs.map(({ atMs, durationMs, logs }) => {
        const rates = logs.map((log) =>
          ratePerSecond(log, { fromMs: atMs, toMs: durationMs }, (block) => block.payloadBytes * 8),
        );
        return (quantile(rates, 0.5) ?? 0) / payloadBitsPerSecond;
      });
      sheet.add(`A ${kind} floods the others: share of the fault-free throughput`, shares, atLeast(0.8));
    }
  },
});
