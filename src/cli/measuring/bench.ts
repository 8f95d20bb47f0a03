import { accessSync, constants, existsSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { formatCsv } from '../../bench/csv.js';
import { formatMs, formatTable } from '../../bench/format.js';
import { type BenchRequest, planBench } from '../../bench/plan.js';
import { Progress } from '../../bench/progress.js';
import { stepsOf, study } from '../../bench/report/studies.js';
import { expand, runPlan } from '../../bench/run.js';
import { compareShapes, describeCommon, tabulate } from '../../bench/table.js';
import type { BenchResult, Mode } from '../../bench/types.js';
import { DEFAULT_SETTINGS, MAX_TERM_BLOCKS, type Settings } from '../../committee/index.js';
import { measureBlsFloorMs } from '../../crypto/native.js';
import { parseBitsPerSecond, parseBytes, parseDurationMs, readText } from '../../input/index.js';
import { TawaError } from '../../runtime/index.js';
import { type Demand, LOADS } from '../../simulator/measuring/index.js';
import { MAX_SIMULATED_MEMBERS, parseOffered } from '../../simulator/scenario/index.js';
import { MAX_MEMBERS, parseRoundTripMs, parseTopology, type Shape } from '../../topology/index.js';
import { examples, parsedBy, printJson, wholeNumber, write } from '../terminal/index.js';

interface Flags {
  readonly members?: number[];
  readonly rtt?: number[];
  readonly bandwidth?: number[];
  readonly topology?: string;
  readonly shape: Shape[];
  readonly fanout?: number[];
  readonly block?: number[];
  readonly transaction?: number[];
  readonly crash?: number[];
  readonly commitRule?: Settings['commitRule'][];
  readonly termBlocks?: number[];
  readonly certificates?: Settings['certificates'][];
  readonly batches?: Settings['batches'][];
  readonly load?: Demand['load'][];
  readonly offered?: (number | undefined)[];
  readonly reshuffle?: boolean;
  readonly depth?: (number | undefined)[];
  readonly duration?: number;
  readonly warmup?: number;
  readonly seed?: number[];
  readonly real?: boolean;
  readonly json?: boolean;
  readonly csv?: string;
  readonly html?: string;
  readonly svg?: string;
}

const SHAPES: readonly Shape[] = ['star', 'tree', 'striped'];
/** Striping has many times the frames, and takes that much longer to simulate. */
const DEFAULT_SHAPES: readonly Shape[] = ['star', 'tree'];
const MAX_RUNS = 1000;
const MAX_DEPTH = 256;

export function register(program: Command): void {
  const uniform = (flags: string, description: string, parse: (text: string) => number): Option =>
    new Option(flags, description).argParser(listOf(parse)).conflicts('topology');
  program
    .command('bench')
    .description(
      'Runs HotStuff under load, in the simulator or as real processes, and compares the shapes.\n' +
        'A flag that takes a <list> runs each of its values, as in --members 100,200,400.',
    )
    .optionsGroup('Committee:')
    .addOption(uniform('--members <list>', 'how many members', wholeNumber(2, MAX_SIMULATED_MEMBERS)))
    .addOption(
      uniform('--rtt <list>', 'the round trip between any two, such as 200ms', parsedBy(parseRoundTripMs)),
    )
    .addOption(
      uniform('--bandwidth <list>', "each member's link, such as 25Mbit", parsedBy(parseBitsPerSecond)),
    )
    .option('--topology <file>', 'a topology file, in place of those three')
    .option('--crash <list>', 'how many members are down from the start', listOf(wholeNumber(0)))
    .optionsGroup('Protocol:')
    .addOption(
      new Option('--shape <list>', 'how payloads travel')
        .argParser(listOf(oneOf(SHAPES)))
        .default(DEFAULT_SHAPES, DEFAULT_SHAPES.join()),
    )
    .option(
      '--fanout <list>',
      'the most children of a member (default: about √members)',
      listOf(wholeNumber(1, MAX_MEMBERS)),
    )
    .option(
      '--block <list>',
      "a block's payload (default: the topology's, or 32KB)",
      listOf(parsedBy(parseBytes)),
    )
    .option('--transaction <list>', "a transaction's size (default: 256B)", listOf(parsedBy(parseBytes)))
    .option(
      '--commit-rule <list>',
      'three-chain (default) or two-chain',
      listOf(oneOf(['three-chain', 'two-chain'])),
    )
    .option(
      '--term-blocks <list>',
      'blocks for each leader; 0 (default) keeps one leader',
      listOf(wholeNumber(0, MAX_TERM_BLOCKS)),
    )
    .option('--certificates <list>', 'counted (default) or plain', listOf(oneOf(['counted', 'plain'])))
    .option('--batches <list>', 'to-leader (default) or broadcast', listOf(oneOf(['to-leader', 'broadcast'])))
    .option('--reshuffle', "shuffle each view's tree")
    .option('--depth <list>', 'rounds in the pipeline, or auto (default)', listOf(parseDepth))
    .optionsGroup('Load:')
    .option('--load <list>', 'leader (default), or even: submitted at all members', listOf(oneOf(LOADS)))
    .option(
      '--offered <list>',
      'a share of one link, such as 70%, or max (default): all that is taken',
      listOf(parsedBy(parseOffered)),
    )
    .optionsGroup('Run:')
    .option(
      '--duration <time>',
      'how long to measure (default: to suit the shape)',
      parsedBy(parseDurationMs),
    )
    .option(
      '--warmup <time>',
      'from the first commit until then (default: likewise; with --real, until the rate is steady)',
      parsedBy(parseDurationMs),
    )
    .option('--seed <list>', 'picks the crashed members and any jitter (default: 1)', listOf(wholeNumber(0)))
    .option('--real', 'run libp2p processes; without --rtt and --bandwidth, links are not shaped')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON document instead of the table')
    .option('--csv <file>', 'write the results as CSV')
    .option('--html <file>', 'write a report, with further simulated runs for its plots')
    .option('--svg <file>', 'write the plot of throughput against committee size')
    .addHelpText(
      'after',
      examples(
        'tawa bench --members 100 --rtt 200ms --bandwidth 25Mbit --block 32KB --fanout 10',
        'tawa bench --members 25,50,100 --rtt 200ms --bandwidth 25Mbit --html report.html',
        'tawa bench --members 25 --rtt 200ms --bandwidth 25Mbit --batches broadcast --load even --offered 70%',
        'tawa bench --members 13 --shape tree --fanout 3 --real',
      ),
    )
    .action(bench);
}

async function bench(flags: Flags): Promise<void> {
  const mode: Mode = flags.real ? 'real' : 'simulated';
  const requests = requestsOf(flags);
  const plans = requests.map(planBench);
  for (const path of [flags.csv, flags.html, flags.svg]) if (path !== undefined) checkWritable(path);
  const studied = {
    shapes: flags.html === undefined ? [] : requests.slice(0, flags.shape.length),
    batches: flags.batches ?? [DEFAULT_SETTINGS.batches],
  };
  const progress = new Progress(plans.length + stepsOf(studied));
  const blsFloorMs = await measureBlsFloorMs();

  const results: BenchResult[] = [];
  for (const plan of plans) {
    const { shape, members } = plan.setting;
    results.push(
      await progress.step(`${shape} of ${members}`, (onProgress) => runPlan(plan, mode, onProgress)),
    );
  }
  if (flags.json) printJson({ mode, blsFloorMs, results });
  else await write(describe(mode, results, blsFloorMs));
  for (const { shape, members, warnings } of results) {
    for (const warning of warnings) process.stderr.write(`warning: ${shape} of ${members}: ${warning}\n`);
  }
  if (results.some(({ blocks }) => blocks === 0)) process.exitCode = 1;

  if (flags.csv !== undefined) writeFileSync(flags.csv, formatCsv(mode, results));
  if ((flags.svg ?? flags.html) === undefined) return;
  const { formatHeadline, formatReport } = await import('../../bench/report/page.js');
  if (flags.svg !== undefined) writeFileSync(flags.svg, formatHeadline(mode, results));
  if (flags.html === undefined) return;
  const command = ['tawa', ...process.argv.slice(2)].join(' ');
  writeFileSync(flags.html, formatReport({ mode, command, results, ...(await study(studied, progress)) }));
}

function describe(mode: Mode, results: readonly BenchResult[], blsFloorMs: number): string {
  const notes = [
    ...compareShapes(results),
    'p50 and p99 are from proposal to commit. CPU is for each block.',
    ...(results.some(({ load }) => load === 'even') ? ['A receipt is timed from the submission.'] : []),
    ...(mode === 'real'
      ? [`Measured after ${results.map(({ warmupMs }) => formatMs(warmupMs)).join(', ')} of warm-up.`]
      : []),
    ...(mode === 'real' ? [`One BLS signing and one verification take ${formatMs(blsFloorMs)} here.`] : []),
  ];
  const heading = `${mode === 'real' ? 'Real' : 'Simulated'}: ${describeCommon(results)}`;
  return `${heading}\n\n${formatTable(tabulate(results))}\n${notes.join('\n')}\n`;
}

function requestsOf(flags: Flags): BenchRequest[] {
  const { topology: path, members, rtt, bandwidth } = flags;
  const refuse = (message: string): never => {
    throw new TawaError('invalid', message);
  };
  if (path === undefined && !members) refuse('Give either --members or --topology.');
  if (path === undefined && !flags.real && !(rtt && bandwidth)) {
    refuse('The simulator needs --rtt and --bandwidth, as in --rtt 200ms --bandwidth 25Mbit.');
  }
  if (flags.duration === 0) refuse('--duration must be above zero.');
  const topology =
    path === undefined
      ? undefined
      : parseTopology(readText(path), path, (other) => readText(resolve(dirname(path), other)));
  if (topology && topology.zones.reduce((size, zone) => size + zone.members, 0) > MAX_SIMULATED_MEMBERS) {
    refuse(`${path} has more than the ${MAX_SIMULATED_MEMBERS} members that a benchmark runs.`);
  }
  const sweep = {
    members,
    rttMs: rtt,
    bitsPerSecond: bandwidth,
    blockBytes: flags.block,
    transactionBytes: flags.transaction,
    fanout: flags.fanout,
    crash: flags.crash,
    commitRule: flags.commitRule,
    termBlocks: flags.termBlocks,
    certificates: flags.certificates,
    batches: flags.batches,
    load: flags.load,
    offered: flags.offered,
    depth: flags.depth,
    seed: flags.seed,
    shape: flags.shape,
  };
  const runs = Object.values(sweep).reduce((product, values) => product * (values?.length ?? 1), 1);
  if (runs > MAX_RUNS) refuse(`These lists make ${runs} runs, and the most is ${MAX_RUNS}.`);
  const common = { reshuffle: flags.reshuffle, durationMs: flags.duration, warmupMs: flags.warmup };
  return expand(sweep).map(
    (point) => ({ ...common, ...point, ...(topology && { topology }) }) as BenchRequest,
  );
}

/** So that a long run is not lost to a mistyped folder. */
function checkWritable(path: string): void {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', `Cannot write ${path}: ${reason}.`);
  };
  const folder = dirname(resolve(path));
  if (!existsSync(folder) || !statSync(folder).isDirectory()) refuse('its folder does not exist');
  if (existsSync(resolve(path)) && statSync(resolve(path)).isDirectory()) refuse('it is a folder');
  try {
    accessSync(existsSync(path) ? path : folder, constants.W_OK);
  } catch {
    refuse('permission denied');
  }
}

function listOf<Value>(parse: (text: string) => Value): (text: string) => Value[] {
  return (text) => {
    if (/\d,0\d\d/.test(text))
      throw new InvalidArgumentError('A comma parts values, so do not group thousands.');
    return [...new Set(text.split(',').map((item) => parse(item.trim())))];
  };
}

function oneOf<Name extends string>(names: readonly Name[]): (text: string) => Name {
  return (text) => {
    const name = names.find((candidate) => candidate === text.toLowerCase());
    if (name) return name;
    throw new InvalidArgumentError(`Each value must be one of ${names.join(', ')}.`);
  };
}

function parseDepth(text: string): number | undefined {
  return text === 'auto' ? undefined : wholeNumber(1, MAX_DEPTH)(text);
}
