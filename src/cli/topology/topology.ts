import { type Command, Option } from 'commander';
import { parseBytes } from '../../input/index.js';
import { HEURISTIC_NAMES, MAX_MEMBERS } from '../../topology/index.js';
import { examples, parsedBy, reachingNode, wholeNumber } from '../terminal/index.js';

const FILE_HELP = 'a topology file, or a committee file with the topology that it names';

/** The flags that stand in for the file's own settings. */
function withOverrides(command: Command): Command {
  return command
    .argument('<file>', FILE_HELP)
    .addOption(new Option('--heuristic <name>', 'how to plan').choices(HEURISTIC_NAMES))
    .addOption(new Option('--goal <goal>', 'what auto favours').choices(['latency', 'throughput']))
    .addOption(
      new Option('--shape <shape>', 'how payloads travel').choices(['auto', 'star', 'tree', 'striped']),
    )
    .option('--fanout <children>', 'the most children of a member, or auto', (text) =>
      text === 'auto' ? text : wholeNumber(1, MAX_MEMBERS)(text),
    )
    .option('--payload <size>', 'the typical payload, as in 32KB', parsedBy(parseBytes))
    .option('--seed <number>', 'drives the search and the random heuristics', wholeNumber(0));
}

export function register(program: Command): void {
  const topology = program
    .command('topology')
    .description('Plan, draw, check and measure trees.')
    .addHelpText('after', examples('tawa topology plan topology/six-regions.yaml'));

  withOverrides(topology.command('plan'))
    .description('Print the planned trees and their predicted speed, beside the star and a random tree.')
    .option('--trees <count>', 'list at most this many trees', wholeNumber(1))
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      examples(
        'tawa topology plan topology/six-regions.yaml',
        'tawa topology plan topology/six-regions.yaml --heuristic quorum-latency --json',
      ),
    )
    .action(async (file, options) => (await import('./plan.js')).plan(file, options));

  withOverrides(topology.command('draw'))
    .description("Draw one view's tree as SVG.")
    .option('--view <number>', 'the view whose tree to draw', wholeNumber(0), 0)
    .option('-o, --output <file>', 'write here, not to standard output')
    .addHelpText('after', examples('tawa topology draw topology/six-regions.yaml -o tree.svg'))
    .action(async (file, options) => (await import('./draw.js')).draw(file, options));

  topology
    .command('check')
    .description(
      "Validate a topology or a committee file, and decide whether the committee's quorums are safe.",
    )
    .argument('<file>', FILE_HELP)
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      examples('tawa topology check topology/global.yaml', 'tawa topology check committee.yaml'),
    )
    .action(async (file, options) => (await import('./check.js')).check(file, options));

  reachingNode(topology.command('measure'))
    .description('Collect the round trips between the zones of a running committee into a latency table.')
    .option('-o, --output <file>', 'write here, not to standard output')
    .option('--json', "give the table in CloudPing's JSON, not as CSV")
    .addHelpText('after', examples('tawa topology measure --home net/member-0 -o rtt.csv'))
    .action(async (options) => (await import('./measure.js')).measure(options));
}
