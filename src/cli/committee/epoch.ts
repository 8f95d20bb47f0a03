import type { Command } from 'commander';
import type { Epoch, Mode, Status } from '../../node/api/types.js';
import { readEpochFiles } from '../../node/offline/read-epoch-files.js';
import { TawaError, toHex } from '../../runtime/index.js';
import { counted, examples, homeOption, printJson, withNode } from '../terminal/index.js';

interface Options {
  readonly home: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  const epoch = program
    .command('epoch')
    .description(
      "Changes the committee or its topology. The new committee file keeps the chain's name and raises `epoch`.",
    )
    .addHelpText('after', examples('tawa epoch approve epoch-1.yaml --home net/member-0'));
  const subcommand = (name: string, description: string): Command =>
    epoch
      .command(name)
      .description(description)
      .argument('<file>', "the next epoch's committee file")
      .addOption(homeOption())
      .option('--json', 'print JSON')
      .addHelpText('after', examples(`tawa epoch ${name} epoch-1.yaml --home net/member-0`));

  subcommand('approve', "Signs this member's approval of the next epoch of the log.").action(
    async (file: string, options: Options) => {
      const files = await readEpochFiles(file);
      await withNode(options.home, async (client, status) => {
        requireMode(status, 'hotstuff', 'install');
        report(
          'Approved',
          await client.log.approveEpoch(files),
          options,
          ' It begins once a quorum has approved it.',
        );
      });
    },
  );
  subcommand('install', 'Installs a later epoch in a sidecar.').action(
    async (file: string, options: Options) => {
      const files = await readEpochFiles(file);
      await withNode(options.home, async (client, status) => {
        requireMode(status, 'overlay', 'approve');
        report('Installed', await client.overlay.installEpoch(files), options);
      });
    },
  );
}

function requireMode({ mode }: Status, needed: Mode, otherCommand: string): void {
  if (mode === needed) return;
  throw new TawaError(
    'precondition',
    `this node runs with --mode ${mode}; use \`tawa epoch ${otherCommand}\``,
  );
}

function report(verb: string, { epoch, hash, members }: Epoch, { json }: Options, more = ''): void {
  if (json) printJson({ epoch, hash: toHex(hash), members: members.length });
  else
    console.log(
      `${verb} epoch ${epoch}, with ${counted(members.length, 'member')} and the hash ${toHex(hash)}.${more}`,
    );
}
