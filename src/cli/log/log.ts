import type { Command } from 'commander';
import { toHex } from '../../runtime/index.js';
import {
  examples,
  type NodeOptions,
  printable,
  reachingNode,
  requireLog,
  wholeNumber,
  withNode,
  write,
} from '../terminal/index.js';

interface Options extends NodeOptions {
  readonly follow?: boolean;
  readonly from?: number;
  readonly heights?: boolean;
  readonly hex?: boolean;
}

export function register(program: Command): void {
  reachingNode(program.command('log'))
    .description(
      'Prints the committed transactions in order, one a line. A line break within one is shown as \\n.',
    )
    .option('-f, --follow', 'go on printing as blocks commit')
    .option('--from <height>', 'begin with this block', wholeNumber(1, 2 ** 52))
    .option('--heights', "begin each line with its block's height and a tab")
    .option('--hex', 'print each transaction in hex, which is exact for any bytes')
    .addHelpText(
      'after',
      examples('tawa log --home net/member-3', 'tawa log --home net/member-3 --follow --heights'),
    )
    .action(log);
}

function log({ follow, from, heights, hex, ...node }: Options): Promise<void> {
  return withNode(node, async (client, status) => {
    requireLog(status);
    if (from === undefined && status.firstHeight > 1) {
      console.error(
        `This member keeps its log from height ${status.firstHeight}; earlier blocks are not shown.`,
      );
    }
    for await (const { height, transactions } of client.log.commits({ fromHeight: from, follow })) {
      const prefix = heights ? `${height}\t` : '';
      // Latin-1 carries any bytes through a string unchanged.
      const lines = transactions.map((transaction) =>
        hex
          ? toHex(transaction)
          : Buffer.from(transaction).toString('latin1').replaceAll('\n', '\\n').replaceAll('\r', '\\r'),
      );
      const bytes = Buffer.from(lines.map((line) => `${prefix}${line}\n`).join(''), 'latin1');
      await write(process.stdout.isTTY ? printable(bytes.toString()) : bytes);
    }
  });
}
