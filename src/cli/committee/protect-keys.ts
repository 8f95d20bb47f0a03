import type { Command } from 'commander';
import { readConfig } from '../../node/home/config.js';
import { protectKeys } from '../../node/home/keys.js';
import { readPassword } from '../../node/home/keystores.js';
import { examples, homeOption, printable } from '../terminal/index.js';

interface Options {
  readonly home: string;
  readonly keys?: string;
  readonly passwordFile: string;
}

export function register(program: Command): void {
  program
    .command('protect-keys')
    .description("Moves a home's plain secret keys into EIP-2335 keystores, under a password.")
    .addOption(homeOption())
    .requiredOption('--password-file <file>', 'holds the password; keep it outside the home')
    .option('--keys <file>', "in place of the home's key file")
    .addHelpText('after', examples('tawa protect-keys --home alice --password-file /run/secrets/tawa'))
    .action(async ({ home, keys = readConfig(home).keys, passwordFile }: Options) => {
      await protectKeys(keys, readPassword(passwordFile));
      console.log(printable(`${keys} now names keystores. Earlier copies of it still hold the plain keys.`));
    });
}
