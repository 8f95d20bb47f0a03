import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { MAX_BLOCK_BYTES, MAX_TERM_BLOCKS, type Settings } from '../../committee/index.js';
import { parseBytes, readText } from '../../input/index.js';
import { createLocalCommittee } from '../../node/home/create.js';
import { freePorts } from '../../node/home/ports.js';
import { TawaError } from '../../runtime/index.js';
import { parseTopology, seatsOf, type Topology } from '../../topology/index.js';
import {
  counted,
  examples,
  parsedBy,
  printable,
  printJson,
  shellWord,
  wholeNumber,
} from '../terminal/index.js';

/** Each is a process on this one machine. */
const MAX_MEMBERS = 1000;

interface Options extends Pick<
  Partial<Settings>,
  'signing' | 'commitRule' | 'termBlocks' | 'reshuffle' | 'certificates' | 'batches'
> {
  readonly members?: number;
  readonly topology?: string;
  readonly basePort?: number;
  readonly block?: number;
  readonly json?: boolean;
}

export function register(program: Command): void {
  program
    .command('init')
    .description(
      'Writes a committee for this machine: the public DIR/committee.yaml, and a home folder with secret keys ' +
        'for each member, DIR/member-0 onward. It never overwrites keys.',
    )
    .argument('<dir>', 'where to write')
    .addOption(
      new Option('--members <n>', 'equal members: a star of up to 6, or trees with a fanout of about √n')
        .argParser(wholeNumber(1, MAX_MEMBERS))
        .conflicts('topology'),
    )
    .option('--topology <file>', 'take the members, their zones and the trees from a topology file')
    .option('--base-port <p>', 'member i listens on port p + i (default: free ports)', wholeNumber(1, 65_535))
    .addOption(
      new Option('--signing <who>', 'who holds the BLS keys (default: tawa)').choices(['tawa', 'host']),
    )
    .addOption(
      new Option('--commit-rule <rule>', '(default: three-chain)').choices(['three-chain', 'two-chain']),
    )
    .option(
      '--term-blocks <k>',
      'rotate the leader every k blocks (default: never)',
      wholeNumber(0, MAX_TERM_BLOCKS),
    )
    .addOption(
      new Option(
        '--certificates <kind>',
        'plain ones are a bitmap and a signature (default: counted)',
      ).choices(['counted', 'plain']),
    )
    .addOption(
      new Option('--batches <way>', 'whom a member sends its transactions to (default: to-leader)').choices([
        'to-leader',
        'broadcast',
      ]),
    )
    .option('--reshuffle', "shuffle each view's tree")
    .option(
      '--block <size>',
      'the largest block, and so the largest transaction (default: 256KB)',
      parsedBy(parseBlock),
    )
    .option('--json', 'print the paths as JSON')
    .addHelpText(
      'after',
      examples('tawa init net --members 7', 'tawa init net --topology zones.yaml --base-port 7000'),
    )
    .action(init);
}

async function init(folder: string, options: Options): Promise<void> {
  const topology = options.topology === undefined ? options.members : readTopology(options.topology);
  if (topology === undefined) throw new TawaError('invalid', 'give --members N or --topology FILE');
  const count = typeof topology === 'number' ? topology : seatsOf(topology).length;
  if (count > MAX_MEMBERS) {
    throw new TawaError(
      'invalid',
      `${options.topology} has ${count} members, but init makes at most ${MAX_MEMBERS}`,
    );
  }
  const { signing, commitRule, termBlocks, reshuffle, certificates, batches, block: blockBytes } = options;
  const given = Object.entries({
    signing,
    commitRule,
    termBlocks,
    reshuffle,
    certificates,
    batches,
    blockBytes,
  });
  const settings = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const ports = await portsFor(count, options.basePort);
  const { committee, committeeFile, homes } = await createLocalCommittee(folder, {
    topology,
    ports,
    settings,
  });

  if (options.json) return printJson({ chain: committee.chain, committee: committeeFile, homes });
  const mode = signing === 'host' ? ' --mode overlay' : '';
  const lines = [
    `Wrote ${committeeFile} and the homes of ${counted(count, 'member')}, on ports ${ports[0]} to ${ports.at(-1)}.`,
    'Start them all with:',
    `  for home in ${shellWord(folder)}/member-*; do tawa node --home "$home"${mode} & done`,
  ];
  console.log(printable(lines.join('\n')));
}

function readTopology(file: string): Topology {
  const warn = (message: string): void => console.error(`tawa: warning: ${printable(message)}`);
  return parseTopology(readText(file), file, (path) => readText(resolve(dirname(file), path)), warn);
}

function parseBlock(text: string): number {
  const bytes = parseBytes(text);
  if (bytes >= 1 && bytes <= MAX_BLOCK_BYTES) return bytes;
  throw new TawaError('invalid', `A block holds at most ${MAX_BLOCK_BYTES} bytes, and at least one.`);
}

async function portsFor(count: number, base: number | undefined): Promise<number[]> {
  if (base === undefined) return freePorts(count);
  if (base + count > 65_536) {
    throw new TawaError(
      'invalid',
      `--base-port ${base} leaves no room for ${count} members below port 65536`,
    );
  }
  return Array.from({ length: count }, (_port, member) => base + member);
}
