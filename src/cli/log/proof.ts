import type { Command } from 'commander';
import { examples, homeOption, printJson, requireLog, wholeNumber, withNode } from '../terminal/index.js';

export function register(program: Command): void {
  program
    .command('proof')
    .description(
      'Prints a proof that a block is committed, with its transactions, as JSON with bytes in hex.',
    )
    .addOption(homeOption())
    .requiredOption('--height <h>', "the block's height, from 1", wholeNumber(1, 2 ** 52))
    .option('--json', 'print JSON, as it always does')
    .addHelpText('after', examples('tawa proof --home net/member-0 --height 1 > proof.json'))
    .action(({ home, height }: { home: string; height: number }) =>
      withNode(home, async (client, status) => {
        requireLog(status);
        printJson(JSON.parse(await client.log.proof(height)));
      }),
    );
}
