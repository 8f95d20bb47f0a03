import type { Command } from 'commander';
import {
  examples,
  type NodeOptions,
  printJson,
  reachingNode,
  requireLog,
  wholeNumber,
  withNode,
} from '../terminal/index.js';

export function register(program: Command): void {
  reachingNode(program.command('proof'))
    .description(
      'Prints a proof that a block is committed, with its transactions, as JSON with bytes in hex.',
    )
    .requiredOption('--height <h>', "the block's height, from 1", wholeNumber(1, 2 ** 52))
    .option('--json', 'print JSON, as it always does')
    .addHelpText('after', examples('tawa proof --home net/member-0 --height 1 > proof.json'))
    .action(({ height, ...node }: NodeOptions & { height: number }) =>
      withNode(node, async (client, status) => {
        requireLog(status);
        printJson(JSON.parse(await client.log.proof(height)));
      }),
    );
}
