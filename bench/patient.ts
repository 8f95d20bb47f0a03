// What members that stay within every limit can do to a tree: 200 ms, 25 Mbit/s, 32 KB.
import { present, seededRandom, shuffled } from '../src/runtime/index.js';
import { Chain, mean, type MisbehaviourName, ratePerSecond } from '../src/simulator/index.js';
import type { Fault, Selector } from '../src/simulator/scenario/index.js';
import { uniformTopology } from '../src/topology/index.js';
import {
  atLeast,
  atMost,
  experiment,
  type Figure,
  GLOBAL,
  HUNDRED,
  type Part,
  type ScenarioResult,
  type ScenarioRun,
  type Setting,
  type Sheet,
  type Target,
} from './sheet.js';

interface Watched extends ScenarioResult {
  /** Correct members that were ever demoted. */
  readonly demoted: number;
  /** The most that any peer held of the leader's budget. */
  readonly heldBytes: number;
  /** The longest of one member's. */
  readonly timeoutMs: number;
  blocksAfter(fromMs: number): number;
}

type AddFigure = (figure: string, of: (run: Watched) => Figure, target?: Target) => void;

const COMMITTEES = { 31: { ...HUNDRED, members: 31, fanout: 5 }, 100: HUNDRED };
const FOLLOWERS: MisbehaviourName[] = ['slow-acknowledgements', 'junk-phases', 'drain', 'clog'];
const FAULT_AT_MS = 5000;
const FAULTY_FOR_MS = 40_000;
/** Few to a block, since the simulator pays for each and the links do not. */
const transactionBytes = GLOBAL.blockBytes / 4;

const misbehave = (name: MisbehaviourName, selector: Selector, atMs = FAULT_AT_MS): Fault => ({
  atMs,
  action: { kind: 'misbehave', name },
  members: [selector],
});

/** Runs a scenario, and watches its correct members ten times a second. */
async function watch(sheet: Sheet, committee: Setting, run: ScenarioRun): Promise<Watched> {
  const seen = { demoted: new Set<number>(), heldBytes: 0, timeoutMs: 0 };
  const prepare: ScenarioRun['prepare'] = (cluster) => {
    const look = (): void => {
      const leader = cluster.leader();
      const { budget } = cluster.overlay(leader);
      for (const member of cluster.overlay(leader).status().plan.demoted) seen.demoted.add(member);
      for (const peer of cluster.genesis.committee.peers)
        seen.heldBytes = Math.max(seen.heldBytes, budget.heldBy(peer));
      const last = cluster.machines.length - 1;
      seen.timeoutMs = Math.max(seen.timeoutMs, cluster.hotstuff(last).status().viewTimeoutMs);
      if (cluster.nowMs < run.durationMs) cluster.at(cluster.nowMs + 100, look);
    };
    cluster.at(1000, look);
  };
  const outcome = await sheet.scenario({ ...run, committee, transactionBytes, prepare });
  const faulty = new Set(outcome.events.flatMap(({ members }) => members));
  const blocksAfter = (fromMs: number): number =>
    mean(outcome.logs.map((log) => ratePerSecond(log, { fromMs, toMs: run.durationMs }, () => 1))) ?? 0;
  const demoted = [...seen.demoted].filter((member) => !faulty.has(member)).length;
  return { ...outcome, ...seen, demoted, blocksAfter };
}

/** Just under a third, drawn by the seed from all but the leader. They take the names in turn. */
function third(
  { members, ...committee }: Setting,
  names: readonly MisbehaviourName[],
  seed: number,
): Fault[] {
  const topology = uniformTopology({ members, ...committee, payloadBytes: committee.blockBytes });
  const leader = new Chain({ topology }).genesis.schedule.leaderOf(0);
  const followers = [...Array(members).keys()].filter((member) => member !== leader);
  return shuffled(followers, seededRandom(`third ${seed}`))
    .slice(0, Math.floor((members - 1) / 3))
    .map((member, at) => misbehave(present(names[at % names.length]), { kind: 'index', member }));
}

const followers =
  (size: keyof typeof COMMITTEES): Part =>
  async (sheet) => {
    const committee = COMMITTEES[size];
    const durationMs = FAULT_AT_MS + FAULTY_FOR_MS;
    const faultFree = (await watch(sheet, committee, { seed: 1, durationMs, faults: [] })).blocksAfter(
      FAULT_AT_MS,
    );
    for (const names of [...FOLLOWERS.map((name) => [name]), FOLLOWERS]) {
      const runs = await sheet.eachSeed((seed) =>
        watch(sheet, committee, { seed, durationMs, faults: third(committee, names, seed) }),
      );
      const add: AddFigure = (figure, of, target) =>
        sheet.add(`${size} members, ${names[1] ? 'a mix' : names[0]}: ${figure}`, runs.map(of), target);
      add(
        'share of the fault-free throughput',
        (run) => run.blocksAfter(FAULT_AT_MS) / faultFree,
        atLeast(0.8),
      );
      add('inclusion', (run) => run.inclusion, atLeast(0.999));
      add('correct members demoted', (run) => run.demoted, atMost(0));
      add('view changes', (run) => run.viewChanges, atMost(0));
      add("most of the leader's budget that a peer held, MB", (run) => run.heldBytes / 1e6, atMost(16));
    }
  };

const leader: Selector = { kind: 'leader', count: 1 };

await experiment('patient', {
  'followers-31': followers(31),
  'followers-100': followers(100),

  async 'slow-leader'(sheet) {
    const durationMs = 70_000;
    for (const [size, committee] of Object.entries(COMMITTEES)) {
      const { blocks } = await watch(sheet, committee, { seed: 1, durationMs, faults: [] });
      // From the start, when the committee has shown no pace yet, to well into the run.
      const runs = await sheet.eachSeed((seed) =>
        watch(sheet, committee, {
          seed,
          durationMs,
          faults: [misbehave('slow-leader', leader, 3000 * (seed - 1))],
        }),
      );
      const add: AddFigure = (figure, of, target) =>
        sheet.add(`${size} members, slow-leader: ${figure}`, runs.map(of), target);
      add('longest pause, s', (run) => run.longestPauseMs / 1000, atMost(15));
      add('share of the fault-free throughput', (run) => run.blocks / blocks, atLeast(0.6));
    }
  },

  async 'slow-censor'(sheet) {
    for (const members of [4, 13, 31, 100]) {
      const committee = { ...HUNDRED, members, fanout: Math.ceil(Math.sqrt(members)) };
      const runs = await sheet.eachSeed((seed) =>
        watch(sheet, committee, {
          seed,
          durationMs: 40_000,
          faults: [misbehave('slow-censor', leader, 3000 * (seed - 1))],
        }),
      );
      const add: AddFigure = (figure, of, target) =>
        sheet.add(`${members} members, slow-censor: ${figure}`, runs.map(of), target);
      add('slowest transaction, s', (run) => run.clients.slowestMs / 1000);
      add('the same, in timeouts', (run) => run.clients.slowestMs / run.timeoutMs, atMost(10));
    }
  },
});
