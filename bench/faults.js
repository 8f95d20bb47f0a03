// What crashes, inclusion, rotation and a flood cost a tree of 100 members: fanout 10, 200 ms, 25 Mbit/s, 32 KB.
import { quantile, ratePerSecond } from '../dist/simulator/statistics.js';
import { atLeast, atMost, experiment, HUNDRED } from './sheet.js';

const FAULT_AT_MS = 7000;
const crash = { kind: 'crash' };

/** Without faults or jitter the seed changes nothing, so one run serves all seeds. */
let faultFree;
const baseline = async (sheet) => (faultFree ??= await sheet.bench(HUNDRED));

/** The seed moves the moment of the fault through a round. */
const momentOf = (seed) => FAULT_AT_MS + ((seed * 137) % 600);

/** Runs one fault for each seed. `logs` holds the commits of each member that it spared. */
function strike(sheet, action, selector, afterMs) {
  return sheet.eachSeed(async (seed) => {
    let trace;
    const atMs = momentOf(seed);
    const faults = [{ atMs, action, members: [selector] }];
    const outcome = await sheet.scenario({
      seed,
      durationMs: atMs + afterMs,
      faults,
      prepare: (_, own) => (trace = own),
    });
    const logs = [...trace.commits].filter(([member]) => !outcome.events[0].members.includes(member));
    return { ...outcome, atMs, logs: logs.map(([, log]) => log) };
  });
}

/** Until the median member commits under the next live leader. Stray commits during the failed views do not count. */
function resumptionMs({ atMs, logs, views }) {
  const sinceMs = views.findLast(({ cause }) => cause === 'timeouts')?.atMs ?? Infinity;
  const firstsMs = logs.map((log) => log.find((commit) => commit.atMs > sinceMs)?.atMs ?? Infinity);
  return quantile(firstsMs, 0.5) - atMs;
}

const inSeconds = (ms) => ms && ms / 1000;

await experiment('faults', {
  async crashed(sheet) {
    const { blocksPerSecond } = await baseline(sheet);
    for (const [count, target] of [
      [10, 0.9],
      [33, 0.7],
    ]) {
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
    ]) {
      const runs = await strike(sheet, crash, { kind: 'leader', count }, (target + 6) * 1000);
      const name = count === 1 ? 'The leader killed' : `${count} leaders in a row killed`;
      sheet.add(`${name}: until commits resume, s`, runs.map(resumptionMs).map(inSeconds), atMost(target));
      sheet.add(
        `${name}: until a block proposed since commits, s`,
        runs.map(({ events }) => inSeconds(events[0].recoveryMs)),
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
    for (const kind of ['leaf', 'relay']) {
      const runs = await strike(sheet, { kind: 'misbehave', name: 'flood' }, { kind, count: 1 }, 10_000);
      const shares = runs.map(({ atMs, durationMs, logs }) => {
        const rates = logs.map((log) =>
          ratePerSecond(log, { fromMs: atMs, toMs: durationMs }, (block) => block.payloadBytes * 8),
        );
        return quantile(rates, 0.5) / payloadBitsPerSecond;
      });
      sheet.add(`A ${kind} floods the others: share of the fault-free throughput`, shares, atLeast(0.8));
    }
  },
});
