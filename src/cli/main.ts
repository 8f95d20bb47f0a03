#!/usr/bin/env node
/** The `tawa` command. It loads only the subcommand that was asked for, so that each starts fast. */
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { examples } from './options.js';
import { reportFailure } from './output.js';

/** Each has a file of its name in this folder, which exports `register`. */
const COMMANDS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  'Run a committee:': {
    demo: 'run a local committee under load, and kill a relay halfway',
    init: "write a local committee's keys and files",
    keygen: "make one member's keys and print its committee entry",
    node: 'run one member',
    status: 'show where a running member stands',
    epoch: 'approve or install the next committee',
  },
  'Use the log:': {
    submit: 'submit each line of a file as a transaction',
    log: 'print the committed transactions',
    proof: 'print the commit proof of a block',
    evidence: 'print the evidence of double signing that a member holds',
    verify: 'check a proof or evidence offline',
  },
  'Plan and measure:': {
    topology: 'plan, draw, check and measure trees',
    bench: 'compare the star, the tree and striping',
    simulate: 'run a scenario of faults in the simulator',
  },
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
    for (const [name, summary] of Object.entries(commands)) {
      if (name !== wanted) {
        program.command(name).summary(summary).helpGroup(heading);
        continue;
      }
      const { register } = (await import(`./${name}.js`)) as { register(program: Command): void };
      register(program);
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

const args = process.argv.slice(2);
await main(args[0] === '--' ? args.slice(1) : args).catch(reportFailure);
