/**
 * The planner's figures for docs/topology.md. Usage: node build/bench/topology.js [regions|cities|model|scale|grid]...
 * `cities` and `scale` read public data sets from the folder in TAWA_DATA. Exits 1 if a goal is missed.
 */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import type { Round } from '../src/crypto/index.js';
import { readText } from '../src/input/index.js';
import { present, sha256 } from '../src/runtime/index.js';
import { HotStuffCluster, OverlayCluster } from '../src/simulator/index.js';
import { PLANNED_COSTS } from '../src/simulator/machine/costs.js';
import {
  createEpoch,
  keylessCommittee,
  type Forecast,
  forecaster,
  HEURISTIC_NAMES,
  NAMED_HEURISTICS,
  parseTopology,
  plannedView,
  seatsOf,
  type Shape,
  type Topology,
} from '../src/topology/index.js';
import { MAIN, ROOT } from './files.js';

type Parents = readonly (number | null)[];
type Rates = Pick<Forecast, 'quorumMs' | 'payloadsPerSecond'>;
type Comparison = Record<'simulated' | 'predicted', Rates> & { readonly shape: Shape };

/** What `tawa topology plan --json` prints, and what it took. */
interface Planned extends Record<'seconds' | 'cpuSeconds' | 'megabytes', number> {
  readonly trees: readonly [{ fanout: number; depth: number; parents: Parents }];
  readonly star: { readonly roundTripQuorumMs: number };
}

const DATA = resolve(process.env.TAWA_DATA ?? join(ROOT, '../shared/data'));
const READY = join(ROOT, 'topology');
const CITIES = join(DATA, 'cities-rtt.csv');
/** Makes a child print what it used as it exits. */
const REPORT_USAGE =
  'data:text/javascript,process.on("exit",()=>console.log(JSON.stringify(process.resourceUsage())))';

const scratch = mkdtempSync(join(tmpdir(), 'tawa-topology-'));
const load = (file: string): Topology => parseTopology(readText(file), file, readText);
const range = (length: number): number[] => [...Array(length).keys()];
const rowsOf = (file: string): string[][] =>
  readFileSync(file, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
const firstCities = (count: number): string[] => present(rowsOf(CITIES)[0]).slice(1, count + 1);
const ms = (value: number): string => `${value.toFixed(1)} ms`;

function report(label: string, figure: string, isMet?: boolean): void {
  console.log(
    `  ${label.padEnd(44)} ${figure}${isMet === undefined ? '' : isMet ? '  (met)' : '  (MISSED)'}`,
  );
  if (isMet === false) process.exitCode = 1;
}

function saved(settings: object): string {
  const file = join(scratch, 'topology.json');
  writeFileSync(file, JSON.stringify({ version: 2, latency: CITIES, payload: '1KB', ...settings }));
  return file;
}

/** Runs the command as a user would. */
function plan(file: string): Planned {
  const startedMs = performance.now();
  const command = ['--import', REPORT_USAGE, MAIN, 'topology', 'plan', file, '--json'];
  const output = execFileSync(process.execPath, command, {
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  }).trim();
  const end = output.lastIndexOf('\n');
  const seconds = (performance.now() - startedMs) / 1000;
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(output.slice(end));
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  return { ...JSON.parse(output.slice(0, end)), seconds, cpuSeconds, megabytes: maxRSS * 1.024e-3 };
}

/** Round trips only, each relay waiting for its whole subtree. It shares no code with the planner's own model. */
function quorumMs(topology: Topology, parents: Parents): number {
  type Answer = { weight: bigint; atMs: number };
  const seats = seatsOf(topology);
  const weightOf = (member: number): bigint => present(seats[member]).weight;
  const zones = seats.map(({ zone }) => topology.zones.findIndex(({ name }) => name === zone));
  const children = seats.map((): number[] => []);
  parents.forEach((parent, child) => children[parent ?? -1]?.push(child));
  const answersTo = (parent: number): Answer[] =>
    present(children[parent]).map((member) => {
      const below = answersTo(member);
      const rttMs = present(topology.rttMs?.[present(zones[parent])]?.[present(zones[member])]);
      return {
        weight: below.reduce((sum, { weight }) => sum + weight, weightOf(member)),
        atMs: rttMs + Math.max(0, ...below.map(({ atMs }) => atMs)),
      };
    });
  const root = parents.indexOf(null);
  const total = seats.reduce((sum, { weight }) => sum + weight, 0n);
  let held = weightOf(root);
  const answers = answersTo(root).sort((left, right) => left.atMs - right.atMs);
  return present(answers.find(({ weight }) => (held += weight) * 3n > total * 2n)).atMs;
}

/** Every member leading in every bin, as a multiple of the star from the same root. */
function overAllLeaders(topology: Topology): { mean: number; worst: number; bins: number } {
  const { schedule, committee } = createEpoch(keylessCommittee(topology), topology);
  const ratios = range(committee.size).flatMap((leader) =>
    range(schedule.bins).map((view) => {
      const { parents } = schedule.treeFor({ ...plannedView(schedule, view), leader });
      const star = parents.map((_, member) => (member === leader ? null : leader));
      return quorumMs(topology, parents) / quorumMs(topology, star);
    }),
  );
  const mean = ratios.reduce((sum, ratio) => sum + ratio) / ratios.length;
  return { mean, worst: Math.max(...ratios), bins: schedule.bins };
}

function compareHeuristics(file: string): void {
  const topology = load(file);
  for (const [label, changes] of [
    ['version 1', { version: undefined }],
    ...range(5).map((seed) => [`version 2, seed ${seed}`, { seed }] as const),
  ] as const) {
    const { mean, worst, bins } = overAllLeaders({ ...topology, ...changes });
    report(
      `all leaders, times the star: ${label}`,
      `mean ${mean.toFixed(3)}, worst ${worst.toFixed(2)}, ${bins} bins`,
      'seed' in changes ? mean <= 1.15 && worst <= 1.6 && bins >= 4 : undefined,
    );
  }
  const timesOf = (changes?: Partial<Topology>): number[] => {
    const epoch = createEpoch(keylessCommittee(topology), { ...topology, ...changes });
    const forecast = forecaster(epoch);
    return range(epoch.schedule.bins).map((view) => quorumMs(topology, forecast(view).tree.parents));
  };
  const random = range(200).flatMap((seed) => timesOf({ heuristic: NAMED_HEURISTICS.random, seed }));
  const randomMs = random.reduce((sum, time) => sum + time) / random.length;
  report('auto, planned leaders', timesOf().map(Math.round).join(', '));
  report('auto, planned leaders, version 1', timesOf({ version: undefined }).map(Math.round).join(', '));
  for (const name of HEURISTIC_NAMES.filter((each) => each !== 'auto' && each !== 'random')) {
    const bestMs = Math.min(...timesOf({ heuristic: NAMED_HEURISTICS[name] }));
    report(
      `${name}, best bin`,
      `${ms(bestMs)}, ${Math.round(100 - (100 * bestMs) / randomMs)}% below random`,
    );
  }
  report(`random, mean of ${random.length} trees`, ms(randomMs));
  report('star without limits', ms(present(timesOf({ shape: 'star' })[0])));
}

function regions(): void {
  console.log('Six regions, 43 members, fanout 6; round trips only');
  compareHeuristics(join(READY, 'six-regions.yaml'));
}

function cities(): void {
  console.log('The first 73 cities, one member each, fanout 8; round trips only');
  const zones = firstCities(73).map((city) => [city, { members: 1 }]);
  compareHeuristics(saved({ fanout: 8, zones: Object.fromEntries(zones) }));
}

/** On the real overlay, every host voting at once: the first round alone, then `rounds` more as fast as they go. */
async function simulate(topology: Topology, rounds: number): Promise<Comparison> {
  const cluster = new OverlayCluster({
    costs: PLANNED_COSTS,
    topology,
    host: (overlay) => overlay.on('delivery', ({ round }) => void overlay.vote(round, sha256('block'))),
  });
  const leader = cluster.overlay(cluster.genesis.schedule.leaderOf(0));
  const payload = new Uint8Array(topology.payloadBytes);
  const roundOf = (sequence: number): Round => ({ epoch: 0, view: 0, sequence, phase: 0 });
  const startedMs = cluster.nowMs;
  const run = async (sequences: readonly number[]): Promise<number[]> => {
    const certified = [];
    for (const sequence of sequences) {
      await leader.disseminate({ ...roundOf(sequence), payload });
      certified.push(leader.aggregate(roundOf(sequence)).quorum.then(() => cluster.nowMs - startedMs));
    }
    return Promise.all(certified);
  };
  const [quorumMs = NaN] = await cluster.settle(run([0]));
  const steady = (await cluster.settle(run(range(rounds + 1).slice(1)))).slice(rounds / 2);
  const payloadsPerSecond = (1000 * (steady.length - 1)) / ((steady.at(-1) ?? NaN) - (steady[0] ?? NaN));
  return {
    simulated: { quorumMs, payloadsPerSecond },
    predicted: forecaster(cluster.genesis)(0),
    shape: cluster.genesis.schedule.shape,
  };
}

async function model(): Promise<void> {
  console.log('Predicted and simulated, with bandwidth and CPU (goal: within 10%)');
  for (const file of readdirSync(READY).filter((name) => name.endsWith('.yaml'))) {
    const topology = load(join(READY, file));
    const others = (['star', 'tree', 'striped'] as const).map((shape) => ({ shape, payloadBytes: 256_000 }));
    const compare = (label: string, { predicted, simulated }: Comparison, field: keyof Rates): void => {
      const error = predicted[field] / simulated[field] - 1;
      const figures = `${predicted[field].toFixed(1)} and ${simulated[field].toFixed(1)}: ${(100 * error).toFixed(1)}%`;
      report(label, figures, Math.abs(error) <= 0.1);
    };
    const own = await simulate(topology, seatsOf(topology).length < 50 ? 600 : 240);
    compare(`${file} (${own.shape}), ms to a quorum`, own, 'quorumMs');
    compare('  payloads per second', own, 'payloadsPerSecond');
    for (const changes of others)
      compare(
        `  ${changes.shape} at 256KB, ms to a quorum`,
        await simulate({ ...topology, ...changes }, 0),
        'quorumMs',
      );
  }
}

function scale(): void {
  console.log('The whole of `tawa topology plan --json`, in wall-clock time on this machine');
  const run = (label: string, zones: object, goalSeconds: number): void => {
    const file = saved({ zones });
    const { trees, star, seconds, cpuSeconds, megabytes } = plan(file);
    report(
      `${label} (goal ${goalSeconds} s, 1 GB)`,
      `${seconds.toFixed(1)} s (CPU ${cpuSeconds.toFixed(1)} s), ${Math.round(megabytes)} MB`,
      seconds < goalSeconds && megabytes < 1000,
    );
    report(
      `  first tree: fanout ${trees[0].fanout}, depth ${trees[0].depth}`,
      `${ms(quorumMs(load(file), trees[0].parents))}; star ${ms(star.roundTripQuorumMs)}`,
    );
  };
  const validators: Record<string, { members: string[] }> = {};
  for (const [stake = '', city = ''] of rowsOf(join(DATA, 'solana-stake-by-city.csv')).slice(1)) {
    (validators[city] ??= { members: [] }).members.push(stake);
  }
  run('951 validators by stake', validators, 10);
  const crowd = firstCities(100).map((city) => [city, { members: 100 }]);
  run('10,000 members in 100 cities', Object.fromEntries(crowd), 60);
}

async function grid(): Promise<void> {
  console.log('The grid formula with one row and one column down (7 of 16), simulated at 20 ms');

  const { quorum } = parse(readFileSync(join(ROOT, 'examples/grid-quorum.yaml'), 'utf8'));
  const pauses: number[] = [];
  for (const lost of range(16)) {
    const cluster = await HotStuffCluster.start({ members: 16, rttMs: 20, quorum });
    const commits = async (text: string): Promise<number> => {
      const startedMs = cluster.nowMs;
      const live = cluster.running();
      const height = Math.max(...live.map((member) => cluster.height(member)));
      await cluster.settle(cluster.submit(present(live[0]), text).committed);
      if (!(await cluster.runToHeight(height + 1)))
        throw new Error(`Some live member did not commit "${text}"`);
      return cluster.nowMs - startedMs;
    };
    await commits('before');
    cluster.crash(...range(16).filter((member) => member >> 2 === lost >> 2 || member % 4 === lost % 4));
    pauses.push(await commits('after'));
    for (const count of range(5)) await commits(`later ${count}`);
  }
  report('rows and columns that it outlasts', `${pauses.length} of 16 pairs`, pauses.length === 16);
  report('first commit after the crash', `${ms(Math.min(...pauses))} to ${ms(Math.max(...pauses))}`);
}

const EXPERIMENTS: Record<string, () => unknown> = { regions, cities, model, scale, grid };
try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(EXPERIMENTS)) {
    if (!Object.hasOwn(EXPERIMENTS, name))
      throw new Error(`Choose from ${Object.keys(EXPERIMENTS).join(', ')}`);
    if (['cities', 'scale'].includes(name) && !existsSync(CITIES))
      console.log(`Skipped ${name}: no ${CITIES}; set TAWA_DATA`);
    else await present(EXPERIMENTS[name])();
  }
} finally {
  rmSync(scratch, { recursive: true });
}
