#!/usr/bin/env node
/** The `tawa` command. It loads only the subcommand that was asked for, so that each starts fast. */
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { reportDoubtsTo } from '../input/text.js';
import { COMMITTEE } from './committee/index.js';
import { DEMO } from './demo/index.js';
import { LOG } from './log/index.js';
import { MEASURING } from './measuring/index.js';
import { examples, printable, reportFailure } from './terminal/index.js';
import { TOPOLOGY } from './topology/index.js';

type Subcommand = readonly [summary: string, load: () => Promise<{ register(program: Command): void }>];

const COMMANDS: Readonly<Record<string, Readonly<Record<string, Subcommand>>>> = {
  'Run a committee:': { ...DEMO, ...COMMITTEE },
  'Use the log:': LOG,
  'Plan and measure:': { ...TOPOLOGY, ...MEASURING },
};

async function main(args: readonly string[]): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('tawa')
    .description('Tree-based vote aggregation for BFT consensus.')
    .version(version)
    .enablePositionalOptions()
    .helpCommand('help [command]', "show a command's options and examples")
    .addHelpText('after', examples('tawa demo', 'tawa help init'))
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error: /, 'tawa: ')) })
    .exitOverride();

  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    for (const [name, [summary, load]] of Object.entries(commands)) {
      if (name === wanted) (await load()).register(program);
      else program.command(name).summary(summary).helpGroup(heading);
    }
  }
  await program.parseAsync(args, { from: 'user' });
}

// A reader that has seen enough, as in `tawa log | head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') reportFailure(error);
  process.exit();
});
process.stderr.on('error', () => {});
reportDoubtsTo((message) => process.stderr.write(`tawa: warning: ${printable(message)}\n`));

const args = process.argv.slice(2);
await main(args[0] === '--' ? args.slice(1) : args).catch(reportFailure);
