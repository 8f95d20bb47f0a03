/** `tawa doctor`. It writes nothing in the home, takes no lock, and never speaks with the member's keys. */
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { type Overrides, parseEndpoint } from '../../../node/home/config.js';
import {
  examples,
  type NodeOptions,
  parsedBy,
  printable,
  printJson,
  reachingNode,
} from '../../terminal/index.js';
import { describeReport } from './report.js';

interface Options extends NodeOptions, Pick<Overrides, 'config' | 'committee' | 'keys' | 'listen'> {
  readonly json?: boolean;
}

export function register(program: Command): void {
  const path = (text: string): string => resolve(text);
  reachingNode(program.command('doctor'))
    .description(
      "Checks a member's files, disk, store, node and peers, and says what to do. It works while the node is " +
        'down, and changes nothing. Exits 1 if it finds a fault.',
    )
    .option('--json', 'print JSON')
    .optionsGroup('If `tawa node` is given them:')
    .option('--config <file>', 'another node.yaml')
    .option('--committee <file>', "the first epoch's committee file", path)
    .option('--keys <file>', 'the secret keys', path)
    .option('--listen <host:port>', 'for peers', parsedBy(parseEndpoint))
    .addHelpText('after', examples('tawa doctor --home net/member-0'))
    .action(async ({ json, config, committee, keys, listen, ...target }: Options) => {
      const { examine } = await import('./examine.js');
      const report = await examine(target, { config, committee, keys, listen });
      if (json) printJson(report);
      else console.log(printable(describeReport(report)));
      if (!report.healthy) process.exitCode = 1;
    });
}
