/**
 * The planner's figures for docs/topology.md. Usage: node bench/topology.js [regions|cities|model|scale|grid]...
 * `cities` and `scale` read public data sets from the folder in TAWA_DATA. Exits 1 if a goal is missed.
 */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { readText } from '../dist/input/index.js';
import { sha256 } from '../dist/runtime/index.js';
import { HotStuffCluster, OverlayCluster } from '../dist/simulator/index.js';
import {
  createEpoch,
  keylessCommittee,
  forecaster,
  HEURISTIC_NAMES,
  NAMED_HEURISTICS,
  parseTopology,
  seatsOf,
} from '../dist/topology/index.js';

const ROOT = resolve(import.meta.dirname, '..');
const DATA = resolve(process.env.TAWA_DATA ?? join(ROOT, '../shared/data'));
const READY = join(ROOT, 'topology');
const CITIES = join(DATA, 'cities-rtt.csv');
/** Makes a child print what it used as it exits. */
const REPORT_USAGE =
  'data:text/javascript,process.on("exit",()=>console.log(JSON.stringify(process.resourceUsage())))';

const scratch = mkdtempSync(join(tmpdir(), 'tawa-topology-'));
const load = (file) => parseTopology(readText(file), file, readText);
const range = (length) => [...Array(length).keys()];
const rowsOf = (file) =>
  readFileSync(file, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
const ms = (value) => `${value.toFixed(1)} ms`;

function report(label, figure, isMet) {
  console.log(
    `  ${label.padEnd(44)} ${figure}${isMet === undefined ? '' : isMet ? '  (met)' : '  (MISSED)'}`,
  );
  if (isMet === false) process.exitCode = 1;
}

function saved(settings) {
  const file = join(scratch, 'topology.json');
  writeFileSync(file, JSON.stringify({ latency: CITIES, payload: '1KB', ...settings }));
  return file;
}

/** Runs the command as a user would. */
function plan(file) {
  const startedMs = performance.now();
  const command = [
    '--import',
    REPORT_USAGE,
    join(ROOT, 'dist/cli/main.js'),
    'topology',
    'plan',
    file,
    '--json',
  ];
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
function quorumMs(topology, parents) {
  const seats = seatsOf(topology);
  const zones = seats.map(({ zone }) => topology.zones.findIndex(({ name }) => name === zone));
  const children = seats.map(() => []);
  parents.forEach((parent, child) => children[parent]?.push(child));
  const answer = (member) => {
    const below = children[member].map(answer);
    return {
      weight: below.reduce((sum, { weight }) => sum + weight, seats[member].weight),
      atMs:
        topology.rttMs[zones[parents[member]]][zones[member]] + Math.max(0, ...below.map(({ atMs }) => atMs)),
    };
  };
  const root = parents.indexOf(null);
  const total = seats.reduce((sum, { weight }) => sum + weight, 0n);
  let held = seats[root].weight;
  const answers = children[root].map(answer).sort((left, right) => left.atMs - right.atMs);
  return answers.find(({ weight }) => (held += weight) * 3n > total * 2n).atMs;
}

function compareHeuristics(file, goalMs) {
  const topology = load(file);
  const timesOf = (changes) => {
    const epoch = createEpoch(keylessCommittee(topology), { ...topology, ...changes });
    const forecast = forecaster(epoch);
    return range(epoch.schedule.bins).map((view) => quorumMs(topology, forecast(view).tree.parents));
  };
  const random = range(200).flatMap((seed) => timesOf({ heuristic: NAMED_HEURISTICS.random, seed }));
  const randomMs = random.reduce((sum, time) => sum + time) / random.length;
  const auto = timesOf();
  report(`auto, first tree (goal ${goalMs} ms)`, ms(auto[0]), auto[0] <= goalMs);
  report('auto, all trees', auto.map(Math.round).join(', '));
  const seeds = range(10).map((seed) => timesOf({ seed })[0]);
  report('auto, first tree under ten seeds', `${ms(Math.min(...seeds))} to ${ms(Math.max(...seeds))}`);
  for (const name of HEURISTIC_NAMES.filter((each) => each !== 'auto' && each !== 'random')) {
    const bestMs = Math.min(...timesOf({ heuristic: NAMED_HEURISTICS[name] }));
    report(
      `${name}, best bin`,
      `${ms(bestMs)}, ${Math.round(100 - (100 * bestMs) / randomMs)}% below random`,
    );
  }
  report(`random, mean of ${random.length} trees`, ms(randomMs));
  report('star without limits', ms(timesOf({ shape: 'star' })[0]));
}

function regions() {
  console.log('Six regions, 43 members, fanout 6; round trips only');
  compareHeuristics(join(READY, 'six-regions.yaml'), 85);
}

function cities() {
  console.log('The first 73 cities, one member each, fanout 8; round trips only');
  const zones = rowsOf(CITIES)[0]
    .slice(1, 74)
    .map((city) => [city, { members: 1 }]);
  compareHeuristics(saved({ fanout: 8, zones: Object.fromEntries(zones) }), 122);
}

/** On the real overlay, every host voting at once: the first round alone, then `rounds` more as fast as they go. */
async function simulate(topology, rounds) {
  const cluster = new OverlayCluster({
    topology,
    host: (overlay) => overlay.on('delivery', ({ round }) => void overlay.vote(round, sha256('block'))),
  });
  const leader = cluster.overlay(cluster.genesis.schedule.leaderOf(0));
  const payload = new Uint8Array(topology.payloadBytes);
  const roundOf = (sequence) => ({ epoch: 0, view: 0, sequence, phase: 0 });
  const startedMs = cluster.nowMs;
  const run = async (sequences) => {
    const certified = [];
    for (const sequence of sequences) {
      await leader.disseminate({ ...roundOf(sequence), payload });
      certified.push(leader.aggregate(roundOf(sequence)).quorum.then(() => cluster.nowMs - startedMs));
    }
    return Promise.all(certified);
  };
  const [quorumMs] = await cluster.settle(run([0]));
  const steady = (await cluster.settle(run(range(rounds + 1).slice(1)))).slice(rounds / 2);
  const payloadsPerSecond = (1000 * (steady.length - 1)) / (steady.at(-1) - steady[0]);
  return {
    simulated: { quorumMs, payloadsPerSecond },
    predicted: forecaster(cluster.genesis)(0),
    shape: cluster.genesis.schedule.shape,
  };
}

async function model() {
  console.log('Predicted and simulated, with bandwidth and CPU (goal: within 10%)');
  for (const file of readdirSync(READY).filter((name) => name.endsWith('.yaml'))) {
    const topology = load(join(READY, file));
    const others = ['star', 'tree', 'striped'].map((shape) => ({ shape, payloadBytes: 256_000 }));
    const compare = (label, { predicted, simulated }, field) => {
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

function scale() {
  console.log('The whole of `tawa topology plan --json`, in wall-clock time on this machine');
  const run = (label, zones, goalSeconds) => {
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
  const validators = {};
  for (const [stake, city] of rowsOf(join(DATA, 'solana-stake-by-city.csv')).slice(1)) {
    (validators[city] ??= { members: [] }).members.push(stake);
  }
  run('951 validators by stake', validators, 10);
  const crowd = rowsOf(CITIES)[0]
    .slice(1, 101)
    .map((city) => [city, { members: 100 }]);
  run('10,000 members in 100 cities', Object.fromEntries(crowd), 60);
}

async function grid() {
  console.log('The grid formula with one row and one column down (7 of 16), simulated at 20 ms');

  const { quorum } = parse(readFileSync(join(ROOT, 'examples/grid-quorum.yaml'), 'utf8'));
  const pauses = [];
  for (const lost of range(16)) {
    const cluster = await HotStuffCluster.start({ members: 16, rttMs: 20, quorum });
    const commits = async (text) => {
      const startedMs = cluster.nowMs;
      const live = cluster.running();
      const height = Math.max(...live.map((member) => cluster.height(member)));
      await cluster.settle(cluster.submit(live[0], text).committed);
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

const EXPERIMENTS = { regions, cities, model, scale, grid };
try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(EXPERIMENTS)) {
    if (!Object.hasOwn(EXPERIMENTS, name))
      throw new Error(`Choose from ${Object.keys(EXPERIMENTS).join(', ')}`);
    if (['cities', 'scale'].includes(name) && !existsSync(CITIES))
      console.log(`Skipped ${name}: no ${CITIES}; set TAWA_DATA`);
    else await EXPERIMENTS[name]();
  }
} finally {
  rmSync(scratch, { recursive: true });
}
