// Plain certificates against counted ones, on the tree of 100 members with 10 crashed and two relays cheating.
import type { MisbehaviourName } from '../src/simulator/index.js';
import type { Fault } from '../src/simulator/scenario/index.js';
import { atLeast, experiment, type Part, type ScenarioResult } from './sheet.js';

const CHEATS: readonly MisbehaviourName[] = ['drop-votes', 'swallow-votes', 'bad-sums', 'drop-payload'];
const FAULTS_AT_MS = 4000;
const DURATION_MS = 24_000;

/** From the faults on, so the time to route around them counts. */
function blocksPerSecond({ logs }: ScenarioResult): number {
  const commits = logs.map((log) => log.filter(({ atMs }) => atMs > FAULTS_AT_MS).length);
  return (1000 * commits.reduce((sum, count) => sum + count)) / logs.length / (DURATION_MS - FAULTS_AT_MS);
}

function compare(cheat: MisbehaviourName): Part {
  const faults: Fault[] = [
    { atMs: FAULTS_AT_MS, action: { kind: 'crash' }, members: [{ kind: 'follower', count: 10 }] },
    {
      atMs: FAULTS_AT_MS,
      action: { kind: 'misbehave', name: cheat },
      members: [{ kind: 'relay', count: 2 }],
    },
  ];
  return async (sheet) => {
    const runs = await sheet.eachSeed(async (seed) => {
      const run = { seed, durationMs: DURATION_MS, faults };
      const counted = await sheet.scenario(run);
      return { counted, plain: await sheet.scenario({ ...run, settings: { certificates: 'plain' } }) };
    });
    const shares = runs.map(({ plain, counted }) => blocksPerSecond(plain) / blocksPerSecond(counted));
    sheet.add(`${cheat}: share of the counted throughput`, shares, atLeast(0.95));
    sheet.add(
      `${cheat}: inclusion`,
      runs.map(({ plain }) => plain.inclusion),
      atLeast(0.999),
    );
    sheet.add(
      `${cheat}: inclusion, counted`,
      runs.map(({ counted }) => counted.inclusion),
    );
  };
}

await experiment('plain', Object.fromEntries(CHEATS.map((cheat) => [cheat, compare(cheat)])));
